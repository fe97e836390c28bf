const MAX_DETAIL = {{ max_detail }};
const UAVS_A_PAGE = {{ uavs_a_page }};
const USERS = {{ users }};
const map = element("map");
const uavMenu = element("uav");
const pageMenu = element("page");
const userTraces = figures.map.data.filter((trace) => ["users", "skipped users"].includes(trace.name));
let shownSortie = 0;
let found = null;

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

const sortieOf = (trace, i) => trace.customdata[i * trace.customdata.columns];
const isChosen = (sortie) => !shownSortie || sortie === shownSortie;
const chosen = (trace, i) => !trace.customdata || isChosen(sortieOf(trace, i));
const withCommas = (count) => count.toLocaleString("en");

function elapsed(seconds) {
  const whole = Math.round(seconds);
  const twoDigits = (part) => String(Math.floor(part) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${twoDigits(whole / 60)}:${twoDigits(whole)}`;
}

function sortieTitle(number) {
  const { file, aircraft } = replay.sorties[number - 1];
  return `Sortie ${number} (${file})${aircraft === null ? "" : `, aircraft ${aircraft}`}`;
}

function drawMap(layout) {
  const [[x0, x1], [y0, y1]] = [layout.xaxis.range, layout.yaxis.range];
  const inView = (t, i) => chosen(t, i) && t.x[i] >= x0 && t.x[i] <= x1 && t.y[i] >= y0 && t.y[i] <= y1;
  const count = userTraces.reduce((sum, users) => sum + matching(users, (i) => inView(users, i)).length, 0);
  const crowded = count > MAX_DETAIL;
  const hint = crowded ? ": zoom in or choose a sortie to see users and hovers" : "";
  element("in-view").value = `Users in view: ${withCommas(count)}${hint}`;
  const data = figures.map.data.map((trace, index) => {
    const test = trace.meta?.detail ? (i) => !crowded && inView(trace, i) : (i) => chosen(trace, i);
    return { ...subset(trace, matching(trace, test)), visible: map.data?.[index].visible ?? true };
  });
  if (map.data) Plotly.Fx.unhover(map);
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
  [uavMenu.value, shownSortie] = [uav, Number(uav)];
  if (!uav) return;
  pageMenu.selectedIndex = Math.floor((uav - 1) / UAVS_A_PAGE);
  drawTimeline();
}

function showUav(uav) {
  element("user").value = "";
  forgetUser();
  choose(uav);
  showChosen();
}

// Ids stand in the traces as Plotly's markup.
const idOf = (trace, i) => trace.text[i].replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
const loosely = (id) => id.normalize("NFKC").toLowerCase().replace(/\s/g, "");

// Those whose id is this but for case and spaces. One that has exactly this id comes first.
function usersCalled(id) {
  const wanted = loosely(id);
  const users = userTraces.flatMap((trace) =>
    matching(trace, (i) => loosely(idOf(trace, i)) === wanted).map((index) => ({ trace, index, id: idOf(trace, index) })),
  );
  return users.sort((a, b) => (b.id === id.trim()) - (a.id === id.trim()));
}

function aboutUser({ trace, index, id }) {
  const sortie = sortieOf(trace, index);
  if (!sortie) return `User ${id} is skipped.`;
  const stop = trace.customdata[index * trace.customdata.columns + 1];
  const when = `${elapsed(replay.served_s[index])} after the first take-off`;
  const place = replay.has_passes ? `from ${withCommas(Math.round(stop))} m of its track` : `stop ${stop}`;
  return `User ${id}: ${sortieTitle(sortie)}, ${place}, served ${when}.`;
}

function forgetUser() {
  [found, element("found").value] = [null, ""];
  drawOverlaySoon();
}

function findUser(id) {
  forgetUser();
  if (!id.trim()) return;
  const [user, ...others] = usersCalled(id);
  if (!user) {
    element("found").value = `No user has the id ${id.trim()}.`;
    return;
  }
  const alike = others.length ? ` Spelled alike: ${others.slice(0, 5).map((other) => other.id).join(", ")}.` : "";
  element("found").value = aboutUser(user) + alike;
  found = { x: user.trace.x[user.index], y: user.trace.y[user.index] };
  choose(sortieOf(user.trace, user.index) || "");
  showBox(found.x - 300, found.x + 300, found.y - 300, found.y + 300);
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

// Shows on the map what a table's row stands for, by its first cell.
function onRowClick(table, show) {
  element(table)?.tBodies[0].addEventListener("click", (event) => {
    show(event.target.closest("tr").cells[0].textContent);
    uavMenu.scrollIntoView({ behavior: "smooth" });
  });
}

{% include "replay.js" %}

uavMenu.onchange = () => showUav(uavMenu.value);
pageMenu.onchange = drawTimeline;
element("everything").onclick = () => {
  stopWatching();
  showUav("");
};
element("user").onchange = (event) => findUser(event.target.value);
narrowScreen.addEventListener("change", drawTimeline);
narrowScreen.addEventListener("change", showChosen);
onRowClick("uavs", showUav);
onRowClick("skipped", findUser);
drawTimeline();
showChosen().then(() => {
  map.on("plotly_relayout", (change) => (change["xaxis.autorange"] ? showChosen() : drawMap(map.layout)));
  map.on("plotly_doubleclick", showChosen);
  map.on("plotly_afterplot", drawOverlaySoon);
  // While the map is dragged, its layout still has the old ranges.
  map.on("plotly_relayouting", () => overlay.getContext("2d").reset());
  drawOverlaySoon();
});
