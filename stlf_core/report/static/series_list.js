// The list of series, and showing the one that the address names, so that links and Back work.

const ROWS_AT_FIRST = 10;
const ROWS_AT_A_CLICK = 100;
const detailLines = byId("details")
  .textContent.split("\n")
  .map((text) => text.split(" "));
const packedDetails = new Map(detailLines.map(([position, packed]) => [page.series[position], packed]));

const addressOf = (series) => `#${new URLSearchParams({ series: series.name })}`;

// Columns are as `table` takes them, with `sortBy(series)`. `show(series, detail)` fills the page for one series.
function startPage({ columns, order, show }) {
  const opensOn = packedDetails.keys().next().value ?? page.series[0];
  const named = () => new URLSearchParams(location.hash.slice(1)).get("series");
  const byName = new Map(page.series.map((series) => [series.name, series]));
  const chosen = () => byName.get(named()) ?? opensOn;
  const link = (series) => [
    element("a", { href: addressOf(series) }, series.name),
    series.members > 0 && small(" total"),
    element("div", { className: "narrow" }, series.concerns?.map(badge)),
  ];
  const allColumns = [{ title: "Series", cell: link, sortBy: (series) => series.name }, ...columns];
  const list = { descending: false, rows: ROWS_AT_FIRST, ...view.list, sortedBy: allColumns[view.list?.sortedBy] };
  byId("search").value = view.search ?? "";

  function matching() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const text = (series) => [series.name, ...(series.concerns ?? []).map(([, said]) => said)].join(" ").toLowerCase();
    const found = page.series.filter((series) => words.every((word) => text(series).includes(word)));
    if (!list.sortedBy) return found;
    const collator = new Intl.Collator("en", { numeric: true });
    const compare = (one, other) => (typeof one === "string" ? collator.compare(one, other) : one - other);
    const key = (series) => list.sortedBy.sortBy(series) ?? -Number.MAX_VALUE;
    return found.sort((one, other) => (list.descending ? -1 : 1) * compare(key(one), key(other)));
  }

  // A third click on a heading goes back to worst first.
  function sortOn(column) {
    const atFirst = column !== allColumns[0];
    if (list.sortedBy !== column) Object.assign(list, { sortedBy: column, descending: atFirst });
    else if (list.descending === atFirst) list.descending = !atFirst;
    else list.sortedBy = null;
    showList();
    byId("series-list").querySelectorAll("th")[allColumns.indexOf(column)].firstChild.focus();
  }

  function showList() {
    remember({ search: byId("search").value, list: { ...list, sortedBy: allColumns.indexOf(list.sortedBy) } });
    const found = matching();
    const shown = found.slice(0, list.rows);
    const heading = (column) => element("button", { type: "button", onclick: () => sortOn(column) }, column.title);
    const made = table(
      allColumns.map((column) => (column.sortBy ? { ...column, title: heading(column) } : column)),
      shown,
    );
    const sorted = made.querySelectorAll("th")[allColumns.indexOf(list.sortedBy)];
    if (sorted) sorted.ariaSort = list.descending ? "descending" : "ascending";
    made.querySelectorAll("tbody tr").forEach((row, position) => {
      row.classList.toggle("chosen", shown[position] === chosen());
      row.onclick = () => open(shown[position]);
    });
    fill(byId("series-list"), found.length ? made : element("p", { className: "lead" }, "No series matches."));
    const count = found.length < page.series.length ? `${number(found.length)} of ` : "";
    fill(byId("overview-note"), `${count}${number(page.series.length)} series${list.sortedBy ? "" : `, ${order}`}`);
    byId("more").hidden = shown.length === found.length;
    fill(byId("more"), `Show ${Math.min(ROWS_AT_A_CLICK, found.length - shown.length)} more`);
  }

  function open(series) {
    location.hash = addressOf(series);
    byId("series").scrollIntoView();
  }

  async function showChosen() {
    const series = chosen();
    const packed = packedDetails.get(series);
    showList();
    const [json] = await Promise.all([packed && unpack(packed), plotlyLoaded]);
    if (series !== chosen()) return;
    fill(byId("series-name"), series.name);
    byId("series").hidden = false;
    byId("detail").hidden = !packed;
    byId("left-out").hidden = Boolean(packed);
    if (packed) show(series, JSON.parse(json, withValues));
    if (view.scrollY != null) scrollTo(0, view.scrollY);
    remember({ scrollY: null });
  }

  for (const anchor of document.querySelectorAll("a[data-scroll]")) {
    anchor.onclick = (event) => {
      event.preventDefault(); // the address keeps the series
      document.querySelector(anchor.hash).scrollIntoView();
    };
  }
  if (!page.series.length) return;
  byId("overview").hidden = byId("to-overview").hidden = page.series.length < 2;
  byId("search").oninput = showList;
  byId("search").onkeydown = ({ key }) => {
    if (key === "Enter" && matching().length) open(matching()[0]);
  };
  byId("more").onclick = () => {
    list.rows += ROWS_AT_A_CLICK;
    showList();
  };
  addEventListener("hashchange", showChosen);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", showChosen);
  whenWidthChanges(showChosen);
  showChosen();
}

// Ticks and labels depend on the width. A phone's height changes as it scrolls, and that must not redraw.
function whenWidthChanges(redraw) {
  let [width, timer] = [innerWidth, null];
  addEventListener("resize", () => {
    if (innerWidth === width) return;
    width = innerWidth;
    clearTimeout(timer);
    timer = setTimeout(redraw, 150);
  });
}
