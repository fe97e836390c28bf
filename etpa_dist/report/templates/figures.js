"use strict";

const TYPED = { u1: Uint8Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };
const element = (id) => document.getElementById(id);

function unpack(key, value) {
  if (value?.packed === undefined) return value;
  const text = atob(value.packed);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return Object.assign(new TYPED[value.kind](bytes.buffer), { columns: value.columns });
}

const { config, figures, replay } = JSON.parse(element("data").textContent, unpack);

const narrowScreen = matchMedia("screen and (max-width: 600px)");

// On a phone the figure gets smaller type and margins, and its tools would cover its legend.
function narrowed(layout) {
  const margin = { ...layout.margin, l: 10, r: Math.min(layout.margin.r, 120) };
  const height = layout.yaxis.scaleanchor ? Math.min(layout.height, 460) : layout.height;
  return { ...layout, margin, height, font: { ...layout.font, size: 10 } };
}

function plot(target, data, layout, options = {}) {
  if (narrowScreen.matches) [layout, options] = [narrowed(layout), { ...options, displayModeBar: false }];
  // A responsive plot takes its height from its element, which would collapse when it is drawn again.
  target.style.height = `${layout.height}px`;
  return Plotly.react(target, data, layout, { ...config, ...options });
}

for (const holder of document.querySelectorAll("[data-figure]")) {
  const menu = holder.querySelector("select");
  menu.onchange = () => plot(holder.lastElementChild, figures[menu.value].data, figures[menu.value].layout);
  narrowScreen.addEventListener("change", menu.onchange);
  menu.onchange();
}
