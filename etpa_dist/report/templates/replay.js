// The time slider. It draws on a canvas over the map, since redrawing the map itself would take far too long.
const MOST_LABELLED = 12;
const MOST_LISTED = 60;
const PLAYING_S = 40;
const slider = element("time");
const overlay = element("overlay");
const servedUsers = figures.map.data.find((trace) => trace.name === "users");
let watching = false;
let playedAt = null;
let isDrawPending = false;

// The index of the last of these rising times that is not after `s`.
function indexAt(times, s) {
  let [low, high] = [0, times.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= s) low = middle;
    else high = middle;
  }
  return low;
}

function valueAt(times, values, s) {
  const i = indexAt(times, s);
  if (i + 1 === times.length) return values[i];
  return values[i] + ((values[i + 1] - values[i]) * (s - times[i])) / (times[i + 1] - times[i]);
}

function flightsAt(s) {
  const flights = [];
  for (const [index, sortie] of replay.sorties.entries()) {
    const { track, drain } = sortie;
    if (s < track.s[0] || s >= track.s.at(-1)) continue;
    const usedWh = valueAt(drain.s, drain.wh, s);
    const percent = Math.max(0, Math.floor(100 * (1 - usedWh / replay.battery_wh) + 1e-4));
    const battery = replay.battery_wh ? `${percent}% left` : `${usedWh.toFixed(1)} Wh used`;
    const [x, y] = [valueAt(track.s, track.x, s), valueAt(track.s, track.y, s)];
    flights.push({ ...sortie, number: index + 1, x, y, battery });
  }
  return flights;
}

// Lays the canvas over the map's plot area, and returns what turns metres into its pixels.
function fittedOverlay() {
  const area = map.querySelector(".nsewdrag").getBoundingClientRect();
  const frame = overlay.parentElement.getBoundingClientRect();
  const place = { left: area.left - frame.left, top: area.top - frame.top, width: area.width, height: area.height };
  for (const [key, pixels] of Object.entries(place)) overlay.style[key] = `${pixels}px`;
  [overlay.width, overlay.height] = [area.width * devicePixelRatio, area.height * devicePixelRatio];
  const pen = overlay.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [[x0, x1], [y0, y1]] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const across = (x) => ((x - x0) / (x1 - x0)) * area.width;
  const down = (y) => ((y1 - y) / (y1 - y0)) * area.height;
  return { pen, across, down, width: area.width };
}

// Returns how many each sortie has served, by its number.
function drawServed({ pen, across, down }, s) {
  const counts = new Array(replay.sorties.length + 1).fill(0);
  const size = servedUsers.x.length > MAX_DETAIL ? 2 : 4;
  pen.fillStyle = "#1c2430";
  for (let i = 0; i < servedUsers.x.length; i++) {
    if (replay.served_s[i] > s) continue;
    counts[sortieOf(servedUsers, i)]++;
    if (!isChosen(sortieOf(servedUsers, i))) continue;
    pen.fillRect(across(servedUsers.x[i]) - size / 2, down(servedUsers.y[i]) - size / 2, size, size);
  }
  return counts;
}

function drawTrail({ pen, across, down }, { track, colour, x, y }, s) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 2, lineJoin: "round" });
  pen.beginPath();
  for (let i = 0; track.s[i] <= s; i += 2) pen.lineTo(across(track.x[i]), down(track.y[i]));
  pen.lineTo(across(x), down(y));
  pen.stroke();
}

function drawAircraft({ pen, across, down, width }, flight, isLabelled) {
  const [x, y] = [across(flight.x), down(flight.y)];
  Object.assign(pen, { fillStyle: flight.colour, strokeStyle: "white", lineWidth: 4 });
  pen.beginPath();
  pen.arc(x, y, 7, 0, 2 * Math.PI);
  pen.stroke();
  pen.fill();
  if (!isLabelled) return;
  const side = x > width / 2 ? -1 : 1;
  const label = `Sortie ${flight.number}, ${flight.battery}`;
  Object.assign(pen, { font: "600 13px system-ui, sans-serif", textAlign: side < 0 ? "right" : "left" });
  pen.strokeText(label, x + 12 * side, y + 4);
  pen.fillText(label, x + 12 * side, y + 4);
}

function drawDay(canvas) {
  const s = slider.valueAsNumber;
  const counts = drawServed(canvas, s);
  const flights = flightsAt(s);
  const shown = flights.filter((flight) => isChosen(flight.number));
  for (const flight of shown) drawTrail(canvas, flight, s);
  for (const flight of shown) drawAircraft(canvas, flight, shown.length <= MOST_LABELLED);
  const served = `${withCommas(counts.reduce((sum, count) => sum + count))} of ${withCommas(USERS)} users served`;
  element("now").value = `${elapsed(s)} · ${served} · ${flights.length} in the air`;
  const rows = shown.slice(0, MOST_LISTED).map(({ number, colour, battery }) => {
    const row = document.createElement("li");
    row.textContent = `${sortieTitle(number)}: ${battery}, ${withCommas(counts[number])} served`;
    row.style.borderColor = colour;
    return row;
  });
  element("flying").replaceChildren(...rows);
}

function drawOverlay() {
  isDrawPending = false;
  const canvas = fittedOverlay();
  map.classList.toggle("dimmed", watching);
  if (watching) drawDay(canvas);
  if (found) {
    Object.assign(canvas.pen, { strokeStyle: "#d1352b", lineWidth: 3 });
    canvas.pen.beginPath();
    canvas.pen.arc(canvas.across(found.x), canvas.down(found.y), 11, 0, 2 * Math.PI);
    canvas.pen.stroke();
  }
}

function drawOverlaySoon() {
  if (!isDrawPending) requestAnimationFrame(drawOverlay);
  isDrawPending = true;
}

function setPlaying(isPlaying) {
  playedAt = isPlaying ? performance.now() : null;
  element("play").textContent = isPlaying ? "Pause" : "Play";
  if (isPlaying) requestAnimationFrame(playOn);
}

function playOn() {
  if (playedAt === null) return;
  const now = performance.now();
  slider.valueAsNumber += ((now - playedAt) / 1000 / PLAYING_S) * replay.end_s;
  playedAt = now;
  drawOverlay();
  if (slider.valueAsNumber < replay.end_s) requestAnimationFrame(playOn);
  else setPlaying(false);
}

function stopWatching() {
  setPlaying(false);
  [watching, slider.value, element("now").value] = [false, 0, ""];
  element("flying").replaceChildren();
}

slider.max = Math.ceil(replay.end_s);
slider.oninput = () => {
  watching = true;
  drawOverlaySoon();
};
element("play").onclick = () => {
  watching = true;
  if (slider.valueAsNumber >= replay.end_s) slider.value = 0;
  setPlaying(playedAt === null);
};
