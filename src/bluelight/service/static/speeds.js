// Every road's speed in an hour of the week, or how often it was driven then.

import { ask, byId, oneAtATime, showLegend } from "./page.js";

// Each runs from light to dark, so that it reads without colour too.
const SPEED_COLOURS = ["#f6c445", "#f08a3c", "#d6456c", "#8c2a96", "#2f2a8f"];
const PASS_COLOURS = ["#f0b9a6", "#8fc1e3", "#3b82c4", "#0d2f6b"];
const SPEED_STEPS = { mph: [15, 20, 30, 40], "km/h": [20, 30, 45, 65] };
const SHADINGS = ["speed", "passes", "all-passes"]; // in the order in which the service sends them
const PASS_STEPS = [1, 3, 10];
const PASS_LABELS = ["Never driven", "1 or 2 times", "3 to 9 times", "10 times or more"];

function speedLabels(steps, unit) {
  const between = steps.slice(1).map((step, index) => `${steps[index]} to ${step} ${unit}`);
  return [`Under ${steps[0]} ${unit}`, ...between, `${steps.at(-1)} ${unit} or more`];
}

function hint(about, bySpeed) {
  if (!about.is_learned) return "Nothing has been learned yet. These are Metric II's published speeds.";
  if (bySpeed) return "Slide through the week to see the speeds change. Waiting at junctions comes on top.";
  if (!about.has_gps) return "This model learned from dispatch records, which do not show the roads driven.";
  return "Where data is thin, a speed rests on other hours and on roads of the same kind nearby.";
}

export function speedsView({ about, departure, hour, roads, isShown }) {
  const update = oneAtATime(async () => {
    const query = new URLSearchParams({ hour: hour() });
    if (departure().vehicle_type) query.set("vehicle_type", departure().vehicle_type);
    const bytes = new Uint8Array(await (await ask(`map/speeds?${query}`)).arrayBuffer());
    if (!isShown("speeds")) return;

    const shading = document.querySelector("[name=shading]:checked").value;
    const bySpeed = shading === "speed";
    const values = bytes.subarray((SHADINGS.indexOf(shading) * bytes.length) / SHADINGS.length);
    const steps = bySpeed ? SPEED_STEPS[about.speed_unit] : PASS_STEPS;
    const colours = bySpeed ? SPEED_COLOURS : PASS_COLOURS;
    const colourOfByte = Array.from({ length: 256 }, (_, value) => colours[steps.filter((step) => value >= step).length]);
    roads.shade((link) => colourOfByte[values[link]]);

    const labels = bySpeed ? speedLabels(steps, about.speed_unit) : PASS_LABELS;
    showLegend("speeds-legend", colours.map((colour, index) => [colour, labels[index]]));
    byId("speeds-hint").textContent = hint(about, bySpeed);
  });

  byId("speeds").addEventListener("change", update);
  return { layer: L.layerGroup(), update, click() {} };
}
