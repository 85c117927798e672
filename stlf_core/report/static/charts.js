// Plotly draws the marks. Legends and tooltips are plain HTML: they wrap on a phone, and their text stays text.

const plotlyLoaded = unpack(byId("plotly").textContent).then((code) => {
  document.head.append(element("script", {}, code));
});
const isTouch = matchMedia("(pointer: coarse)").matches;
const colour = (name, opacity = 1) =>
  getComputedStyle(document.body).getPropertyValue(`--${name}`).trim() +
  Math.round(255 * opacity)
    .toString(16)
    .padStart(2, "0");

// Plotly reads tags in its labels.
const plotlyText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const line = (name, xy, color, style = {}) => ({ name, ...xy, mode: "lines", line: { color, width: 2, ...style } });

const markers = (name, xy, colourName, symbol, size = 5) => ({
  name,
  ...xy,
  mode: "markers",
  marker: { color: colour(colourName), symbol, size },
});

const topLabel = (x, text, look) => ({ x, y: 1, yref: "paper", yanchor: "bottom", showarrow: false, text, ...look });

function band(name, low, high, fillcolor) {
  const edge = { name, mode: "lines", line: { width: 0 } };
  return [
    { ...edge, ...low },
    { ...edge, ...high, fill: "tonexty", fillcolor },
  ];
}

function axis(settings) {
  const quiet = { gridcolor: colour("rule"), zerolinecolor: colour("grey"), automargin: true, ticklabelstandoff: 5 };
  return { fixedrange: true, separatethousands: true, exponentformat: "none", ...quiet, ...settings };
}

// `describe(x)` gives the tooltip: a title, then a [label, text] for each line.
function draw(id, traces, { xaxis, yaxis, unit, annotations = [], ...layout }, describe) {
  const chart = byId(id);
  const spike = { showspikes: true, spikemode: "across", spikedash: "solid", spikethickness: -1 };
  Plotly.newPlot(
    chart,
    traces.map((trace) => ({
      hoverinfo: "none",
      ...trace,
      name: plotlyText(trace.name),
      meta: trace.name,
      visible: !(view.hidden[trace.name] ?? trace.visible === false),
    })),
    {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") },
      margin: { l: 34, r: 8, t: unit ? 24 : 12, b: 24 },
      annotations: unit
        ? [topLabel(0, unit, { xref: "paper", xanchor: "right", yshift: 4 }), ...annotations]
        : annotations,
      paper_bgcolor: colour("card"),
      plot_bgcolor: colour("card"),
      showlegend: false,
      hovermode: "x",
      dragmode: false,
      xaxis: axis({ showgrid: false, zeroline: false, ...spike, spikecolor: colour("grey"), ...xaxis }),
      yaxis: axis(yaxis),
      ...layout,
    },
    { displayModeBar: false, showTips: false, doubleClick: "reset", showAxisDragHandles: false },
  );
  chart.on("plotly_hover", ({ points: [point], event }) => showTooltip(describe(point.x), event));
  chart.on("plotly_unhover", hideTooltip);
  return chart;
}

// The chart NAME-chart along the timeline, with its legend in NAME-legend.
// Dragging zooms, except under a finger, where it must scroll the page.
function drawTimeline(id, traces, span, { spans = {}, ...layout }, describe) {
  const minor = { tickmode: "array", tickvals: [], showgrid: true, gridcolor: colour("rule") };
  const xaxis = { range: [...span], tickmode: "array", tickangle: 0, minor, fixedrange: isTouch, ...layout.xaxis };
  const chart = draw(id, traces, { ...layout, xaxis, dragmode: !isTouch && "zoom" }, describe);
  const fitAxes = () => {
    const shown = chart.layout.xaxis.range;
    Plotly.relayout(chart, { ...timeTicks(shown, chart.clientWidth - 70), ...heightsFor(chart.data, shown) });
  };
  const fit = () => {
    fitAxes();
    legend(id.replace("chart", "legend"), chart);
  };
  chart.on("plotly_relayout", (change) => {
    if ("xaxis.tickvals" in change) return;
    rememberZoom(chart, { "": span, ...chart.spans });
    fit();
  });
  chart.on("plotly_restyle", fitAxes);
  chart.spans = spans;
  const kept = keptZoom(chart);
  if (kept) Plotly.relayout(chart, { "xaxis.range": kept });
  else fit();
  return chart;
}

// A named span moves on with the days, and any other stays on its hours. Only the shift's page has a first hour.
function rememberZoom(chart, spans) {
  if (page.first_hour == null) return;
  const shown = chart.layout.xaxis.range;
  view.zoom[chart.id] = nameOfSpan(spans, shown) ?? shown.map((place) => place + page.first_hour);
  remember();
}

function keptZoom(chart) {
  const zoom = view.zoom[chart.id];
  if (!Array.isArray(zoom)) return chart.spans[zoom]?.slice();
  const span = zoom.map((hour) => hour - page.first_hour);
  return chart.data.some((trace) => isInView(trace, { range: span })) ? span : null;
}

const nameOfSpan = (spans, [first, last]) =>
  Object.keys(spans).find((name) => spans[name][0] === first && spans[name][1] === last);

// Plotly would scale each vertical axis to all the hours, and not to those in view. The top has room for labels.
function heightsFor(traces, [first, last]) {
  const ranges = ["y", "y2"].flatMap((name) => {
    const own = traces.filter((trace) => trace.visible !== false && (trace.yaxis ?? "y") === name);
    const values = own.flatMap(({ x, y }) =>
      y.filter((value, step) => value != null && x[step] >= first && x[step] <= last),
    );
    if (!values.length) return [];
    const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((one, other) => pick(one, other)));
    const height = high - low || Math.abs(high) || 1;
    return [[`${name.replace("y", "yaxis")}.range`, [low - 0.06 * height, high + 0.12 * height]]];
  });
  return Object.fromEntries(ranges);
}

// A button for each of a timeline chart's named spans.
function spanButtons(id, chart) {
  const buttons = Object.entries(chart.spans).map(([name, span]) =>
    element("button", { type: "button", onclick: () => Plotly.relayout(chart, { "xaxis.range": [...span] }) }, name),
  );
  const markShown = () => {
    const shown = nameOfSpan(chart.spans, chart.layout.xaxis.range);
    for (const button of buttons) button.ariaPressed = button.textContent === shown;
  };
  chart.on("plotly_relayout", markShown);
  markShown();
  fill(byId(id), buttons);
}

function isInView({ x, y }, { type, range: [first, last] }) {
  return y.some((value, step) => value != null && (type === "category" || (x[step] >= first && x[step] <= last)));
}

// An entry for each name among the traces that are in view. A click hides them in all the charts.
function legend(id, ...charts) {
  const drawn = charts.flatMap((chart) => chart.data.filter((trace) => isInView(trace, chart.layout.xaxis)));
  drawn.sort((one, other) => (one.legendrank ?? Infinity) - (other.legendrank ?? Infinity) || 0);
  const entries = [...new Map(drawn.map((trace) => [trace.meta, trace]))].map(([name, trace]) => {
    const isArea = trace.fill || trace.type === "bar";
    const shape = isArea ? "area" : trace.mode === "markers" ? "point" : (trace.line.dash ?? "");
    const key = element("span", { className: `key ${shape}` });
    key.style.color = trace.fillcolor ?? trace.line?.color ?? trace.marker.color;
    const button = element("button", { type: "button", ariaPressed: trace.visible !== false }, key, name);
    button.onclick = () => {
      const visible = button.ariaPressed !== "true";
      button.ariaPressed = visible;
      remember({ hidden: { ...view.hidden, [name]: !visible } });
      for (const chart of charts) {
        const positions = chart.data.flatMap((other, position) => (other.meta === name ? [position] : []));
        if (positions.length) Plotly.restyle(chart, { visible }, positions);
      }
    };
    return button;
  });
  fill(byId(id), entries);
}

function showTooltip([title, ...rows], { clientX, clientY }) {
  const tooltip = byId("tooltip");
  const known = rows.filter(([, text]) => text && text !== NOTHING);
  fill(
    tooltip,
    strong(title),
    known.map((row) =>
      element(
        "div",
        {},
        row.map((text) => element("span", {}, text)),
      ),
    ),
  );
  tooltip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const left = clientX + width + 28 > document.body.clientWidth ? clientX - width - 16 : clientX + 16;
  tooltip.style.left = `${Math.max(4, left)}px`;
  tooltip.style.top = `${Math.max(4, Math.min(clientY - (isTouch ? height + 24 : 20), innerHeight - height - 8))}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}

addEventListener("scroll", hideTooltip, { passive: true });
