const MAX_DETAIL = {{ max_detail }};
const UAVS_A_PAGE = {{ uavs_a_page }};
const map = element("map");
const uavMenu = element("uav");
const pageMenu = element("page");
const userTraces = figures.map.data.filter((trace) => ["users", "skipped users"].includes(trace.name));

// A copy of a trace with only the points at `indices`.
function subset(value, indices) {
  const { columns } = value;
  if (columns) return indices.map((i) => Array.from(value.subarray(i * columns, (i + 1) * columns)));
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return indices.map((i) => value[i]);
  if (typeof value !== "object") return value;
  const entries = Object.entries(value);
  return Object.fromEntries(entries.map(([key, part]) => [key, key === "colorscale" ? part : subset(part, indices)]));
}

// The indices of the points that pass the test. Points in a stride stay together, and the first one decides.
function matching(trace, test) {
  const stride = trace.meta?.stride ?? 1;
  const indices = [];
  for (let i = 0; i < trace.y.length; i++) if (test(i - (i % stride))) indices.push(i);
  return indices;
}

const uavOf = (trace, i) => trace.customdata[i * trace.customdata.columns];
const chosen = (trace, i) => !uavMenu.value || !trace.customdata || uavOf(trace, i) === Number(uavMenu.value);

function drawMap(layout) {
  const [[x0, x1], [y0, y1]] = [layout.xaxis.range, layout.yaxis.range];
  const inView = (t, i) => chosen(t, i) && t.x[i] >= x0 && t.x[i] <= x1 && t.y[i] >= y0 && t.y[i] <= y1;
  const count = userTraces.reduce((sum, users) => sum + matching(users, (i) => inView(users, i)).length, 0);
  const crowded = count > MAX_DETAIL;
  const hint = crowded ? ": zoom in or choose a sortie to see users and hovers" : "";
  element("in-view").value = `Users in view: ${count.toLocaleString("en")}${hint}`;
  const data = figures.map.data.map((trace, index) => {
    const test = trace.meta?.detail ? (i) => !crowded && inView(trace, i) : (i) => chosen(trace, i);
    return { ...subset(trace, matching(trace, test)), visible: map.data?.[index].visible ?? true };
  });
  return plot(map, data, layout, { scrollZoom: true, doubleClick: false });
}

function showBox(x0, x1, y0, y1) {
  const layout = structuredClone(figures.map.layout);
  const margin = 0.04 * Math.max(x1 - x0, y1 - y0, 25);
  layout.xaxis.range = [x0 - margin, x1 + margin];
  layout.yaxis.range = [y0 - margin, y1 + margin];
  // Plotly widens one range to keep the scale true, which brings more users into view.
  return drawMap(layout).then(() => drawMap(map.layout));
}

function showChosen() {
  let [x0, x1, y0, y1] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const trace of figures.map.data) {
    for (const i of matching(trace, (i) => chosen(trace, i))) {
      const [x, y] = [trace.x[i], trace.y[i]];
      if (!Number.isNaN(x)) [x0, x1, y0, y1] = [Math.min(x0, x), Math.max(x1, x), Math.min(y0, y), Math.max(y1, y)];
    }
  }
  return showBox(x0, x1, y0, y1);
}

function choose(uav) {
  uavMenu.value = uav;
  if (!uav) return;
  pageMenu.selectedIndex = Math.floor((uav - 1) / UAVS_A_PAGE);
  drawTimeline();
}

function showUav(uav) {
  choose(uav);
  showChosen();
}

async function findUser(id) {
  const text = id.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const users = userTraces.find((trace) => trace.text.includes(text));
  if (!users) {
    element("in-view").value = `No user has the id ${id}`;
    return;
  }
  const index = users.text.indexOf(text);
  const [x, y] = [users.x[index], users.y[index]];
  choose(uavOf(users, index) || "");
  await showBox(x - 300, x + 300, y - 300, y + 300);
  const curveNumber = figures.map.data.indexOf(users);
  const pointNumber = map.data[curveNumber].text.indexOf(text);
  if (pointNumber >= 0) Plotly.Fx.hover(map, [{ curveNumber, pointNumber }]);
}

function drawTimeline() {
  const first = Number(pageMenu.value);
  const isOnPage = (uav) => uav >= first && uav < first + UAVS_A_PAGE;
  function paged(figure) {
    const layout = structuredClone(figure.layout);
    layout.yaxis.range = layout.yaxis.range.map((row) => row + first - 1);
    layout.yaxis.tickvals = layout.yaxis.tickvals.filter(isOnPage);
    return layout;
  }
  const bars = figures.timeline.data.map((trace) => subset(trace, matching(trace, (i) => isOnPage(trace.y[i]))));
  plot(element("timeline"), bars, paged(figures.timeline));
  const curves = figures.battery.data.filter((trace) => isOnPage(trace.meta.uav));
  plot(element("battery"), curves.map((trace) => subset(trace, matching(trace, () => true))), paged(figures.battery));
}

// The wheel scrolls the page until the map is clicked, or nobody could scroll past it.
let wheelZooms = false;
document.addEventListener("pointerdown", (event) => (wheelZooms = map.contains(event.target)), true);
map.addEventListener("wheel", (event) => wheelZooms || event.stopPropagation(), { capture: true, passive: true });

uavMenu.onchange = () => showUav(uavMenu.value);
pageMenu.onchange = drawTimeline;
element("everything").onclick = () => showUav("");
element("user").onchange = (event) => event.target.value && findUser(event.target.value);
element("uavs").tBodies[0].onclick = (event) => {
  showUav(event.target.closest("tr").rowIndex);
  uavMenu.scrollIntoView({ behavior: "smooth" });
};
drawTimeline();
showChosen().then(() => {
  map.on("plotly_relayout", (change) => (change["xaxis.autorange"] ? showChosen() : drawMap(map.layout)));
  map.on("plotly_doubleclick", showChosen);
});
