// Building the page. Everything goes in as a text node, so no name or message can become markup.

const byId = (id) => document.getElementById(id);
const page = JSON.parse(byId("data").textContent);
const NOTHING = "–";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return made;
}

function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(2).filter(Boolean));
}

const strong = (text) => element("strong", {}, text);
const small = (text) => element("small", {}, text);
const badge = ([level, text]) => element("span", { className: `badge ${level}` }, text);

// A column is {title, cell(row), kind}. The kind "number" aligns right, and "wide" hides it on a phone.
function table(columns, rows) {
  const line = (tag, content) =>
    element(
      "tr",
      {},
      columns.map((column) => element(tag, { className: column.kind ?? "" }, content(column))),
    );
  const head = element(
    "thead",
    {},
    line("th", (column) => column.title),
  );
  const body = element(
    "tbody",
    {},
    rows.map((row) => line("td", (column) => column.cell(row))),
  );
  return element("div", { className: "table" }, element("table", {}, head, body));
}

const filledColumns = (columns, rows) => columns.filter(({ cell }) => rows.some((row) => cell(row) !== NOTHING));

function number(value, decimals = 0) {
  if (value == null) return NOTHING;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return value.toLocaleString("en-US", digits).replace("-", "−");
}

const signed = (value, decimals) => (Number(value?.toFixed(decimals)) > 0 ? "+" : "") + number(value, decimals);
const withUnit =
  (unit, usualDecimals) =>
  (value, decimals = usualDecimals) =>
    value == null ? NOTHING : number(value, decimals) + unit;
const megawatts = withUnit("\u00a0MW", 0);
const percent = withUnit("%", 0);
const celsius = withUnit("\u00a0°C", 1);
const between = (low, high, decimals) =>
  low == null ? NOTHING : [low, high].map((value) => number(value, decimals)).join(low < 0 ? " to " : "–");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1).replaceAll("_", " ");

// Load that reaches zero has no percentage error.
const measureOf = (rows) => (rows.every((row) => row.mape != null) ? "mape" : "mae");
const errorText = (row, series, measure = measureOf([row])) =>
  measure === "mape" ? percent(row.mape, 2) : megawatts(row.mae, series.decimals);

async function unpack(base64) {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length);
  for (let place = 0; place < bytes.length; place++) bytes[place] = binary.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}
