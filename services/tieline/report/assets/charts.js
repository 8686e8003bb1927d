"use strict";
// Turns chart blocks into Plotly figures. `say` picks a text's language.

const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3d4a57" };
const GRID = "#e8ecf0";

// Plotly reads some HTML tags in labels, so every name is escaped on its way in.
const inert = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const twoDigits = (number) => String(number).padStart(2, "0");

function clockTime(hour) {
  const minutes = Math.round(hour * 60);
  return `${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}`;
}

// Plotly shows times of day only on an axis of dates, so any one date serves.
const instant = (hour) => `2000-01-0${hour < 24 ? 1 : 2} ${clockTime(hour % 24)}`;

function lookOf({ style, colour }) {
  if (style === "bar") return { type: "bar", marker: { color: colour } };
  if (style === "points") {
    return { mode: "markers", marker: { color: colour, size: 11, line: { color: "#fff", width: 2 } } };
  }
  if (style === "dots") return { mode: "markers", marker: { color: colour, size: 5, opacity: 0.45 } };
  if (style === "area") return { mode: "lines", line: { width: 0, shape: "hv", color: colour }, fillcolor: colour };
  const line = {
    color: colour,
    width: 2,
    shape: style.endsWith("step") ? "hv" : "linear",
    dash: style.startsWith("dashed") ? "dot" : "solid",
  };
  return { mode: style.endsWith("step") ? "lines" : "lines+markers", line, marker: { size: 5 } };
}

// A period's value holds until the period ends, also before a gap and at midnight.
function throughTheDay(series) {
  const starts = [...series.x, 24];
  const points = series.y.flatMap((y, i) => {
    const closes = y !== null && (series.y[i + 1] ?? null) === null;
    return closes ? [[starts[i], y], [starts[i + 1], y]] : [[starts[i], y]];
  });
  return { x: points.map(([hour]) => instant(hour)), y: points.map(([, y]) => y) };
}

function tracesOf(series, block, say) {
  const label = (value) => (typeof value === "number" ? value : inert(say(value)));
  const trace = { ...lookOf(series), name: label(series.name), x: series.x.map(label), y: series.y };
  if (series.margins) trace.error_y = { array: series.margins, color: "#3d4a57", thickness: 1.5, width: 5 };
  if (block.clock) Object.assign(trace, throughTheDay(series));
  if (series.style !== "area") return [trace];
  // Supply stacks above zero, and exports and charging below it.
  const part = (sign) => ({
    ...trace,
    y: trace.y.map((y) => (y * sign > 0 ? y : 0)),
    stackgroup: `side${sign}`,
    legendgroup: trace.name,
  });
  return [1, -1]
    .filter((sign) => trace.y.some((y) => y * sign > 0))
    .map((sign, i) => ({ ...part(sign), showlegend: i === 0 }));
}

function xAxisOf(block) {
  if (block.clock) {
    const marks = [0, 4, 8, 12, 16, 20, 24];
    const ticks = { tickvals: marks.map(instant), ticktext: marks.map(clockTime) };
    return { type: "date", range: [instant(0), instant(24)], hoverformat: "%H:%M", ...ticks };
  }
  if (block.dated) return { type: "date", tickformat: "%Y-%m-%d", hoverformat: "%Y-%m-%d", nticks: 6 };
  const numeric = block.series.every((series) => series.x.every((x) => typeof x === "number"));
  return numeric ? { type: "linear", tickformat: ",~f" } : { type: "category", showgrid: false };
}

function chartFigure(block, say) {
  const axis = (title) => ({
    title: { text: inert(say(title)), standoff: 8 },
    automargin: true,
    ticklabelstandoff: 4,
    gridcolor: GRID,
    zerolinecolor: "#b9c2cb",
  });
  const data = block.series.flatMap((series) => tracesOf(series, block, say));
  // A few bars stay narrow instead of filling the chart.
  const slots = new Set(data.flatMap((trace) => trace.x)).size * (block.stacked ? 1 : data.length);
  const layout = {
    xaxis: { ...axis(block.xTitle), ...xAxisOf(block) },
    yaxis: { ...axis(block.yTitle), tickformat: ",~f", hoverformat: ",.2~f" },
    barmode: block.stacked ? "relative" : "group",
    bargap: Math.max(0.3, 1 - 0.12 * slots),
    hovermode: block.series.some((series) => series.style === "dots") ? "closest" : "x unified",
    showlegend: block.series.length > 1 || block.series.some((series) => series.style !== "bar"),
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
  };
  return { data, layout };
}

function flowsFigure(block, say) {
  const column = (i) => block.links.map((link) => link[i]);
  const node = {
    label: block.nodes.map(([name]) => inert(say(name))),
    color: block.nodes.map(([, colour]) => colour),
    line: { width: 0 },
    pad: 14,
    thickness: 14,
  };
  const link = { source: column(0), target: column(1), value: column(2), color: "rgba(154,165,177,0.25)" };
  const units = { valueformat: ",.2f", valuesuffix: ` ${inert(say(block.unit))}` };
  return { data: [{ type: "sankey", node, link, ...units }], layout: {} };
}

function drawFigure(element, block, say) {
  const { data, layout } = (block.type === "flows" ? flowsFigure : chartFigure)(block, say);
  const common = { font: FONT, margin: { l: 10, r: 20, t: 28, b: 16 }, hoverlabel: { namelength: -1 } };
  const modeBarButtons = [["toImage", "resetScale2d"]];
  return Plotly.newPlot(element, data, { ...common, ...layout }, { responsive: true, displaylogo: false, modeBarButtons });
}
