// A plan for each kind of chart that views/ describes, from its description, the page's data, the
// zoom and the size. ECharts lays out the axes and the `fixed` series. What changes at each frame
// comes from `live()`, as plain shapes for a layer of their own, which is many times quicker.
// The plan is made anew when `outdated()` says so.

const INK = "#222222", FAINT = "#e8e8e8", GREY = "#8c8c8c";
const DASHES = { solid: [], dashed: [5, 3], dotted: [2, 3] };
const MAX_POINTS = 1500;
const MARGINS = { left: 46, right: 14, top: 10, bottom: 38 };

const ring = (count, radius, turn = 0) => Array.from({ length: count }, (_, n) => {
  const angle = 2 * Math.PI * (n / count + turn), reach = radius(n);
  return [reach * Math.sin(angle), -reach * Math.cos(angle)];
});
const plus = (a) => [[-a, -1], [a, -1], [a, -a], [1, -a], [1, a], [a, a], [a, 1], [-a, 1],
  [-a, a], [-1, a], [-1, -a], [-a, -a]];
const SHAPES = {
  square: ring(4, () => 1.3, 1 / 8),
  circle: ring(12, () => 1),
  up: [[0, -1.1], [1.1, 0.9], [-1.1, 0.9]],
  diamond: ring(4, () => 1.1),
  down: [[0, 1.1], [-1.1, -0.9], [1.1, -0.9]],
  plus: plus(0.42),
  cross: plus(0.36).map(([x, y]) => [0.8 * (x - y), 0.8 * (x + y)]),
  star: ring(10, (n) => (n % 2 ? 0.55 : 1.15)),
};
const outline = (shape) => `M${SHAPES[shape].map((p) => p.map((v) => v.toFixed(2))).join("L")}Z`;

const DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 5 });
const number = (value) => DIGITS.format(Math.abs(value) < 1e-12 ? 0 : value);
const percent = (value) => `${+(100 * value).toFixed(1)}%`;
const clock = (hours) => {
  const minutes = Math.round(60 * hours) % 1440;
  return [Math.floor(minutes / 60), minutes % 60].map((n) => `${n}`.padStart(2, "0")).join(":");
};

// A tooltip as an element, so that no name is ever read as HTML.
function tip(lines) {
  const box = document.createElement("div");
  box.className = "pt-tip";
  box.textContent = lines.join("\n");
  return box;
}

function nearest(count, distance) {
  let best = -1, least = Infinity;
  for (let n = 0; n < count; n++) {
    const gap = distance(n);
    if (gap <= least) [best, least] = [n, gap];
  }
  return best;
}

// The rows to draw: all those in the zoomed range, or evenly spaced ones and the last.
function rowsOf(x, zoom) {
  const rows = [];
  x.forEach((value, n) => (!zoom || (value >= zoom[0] && value <= zoom[1])) && rows.push(n));
  if (zoom && rows.length) {
    if (rows[0] > 0) rows.unshift(rows[0] - 1);
    if (rows.at(-1) < x.length - 1) rows.push(rows.at(-1) + 1);
  }
  const stride = Math.ceil(rows.length / MAX_POINTS);
  return stride > 1 ? rows.filter((_, n) => n % stride === 0 || n === rows.length - 1) : rows;
}

function points(table, x, y, zoom) {
  return table?.[y] ? rowsOf(table[x], zoom).map((n) => [table[x][n], table[y][n]]) : [];
}

const known = (at) => at.filter((p) => p[1] !== null);

// The points between the gaps, as where a band is withheld.
function stretches(at) {
  const found = [[]];
  for (const p of at) p[1] === null ? found.push([]) : found.at(-1).push(p);
  return found.filter((each) => each.length);
}

const line = (id, data, color, width, dash, more) => ({
  id, data, color, type: "line", showSymbol: false, symbol: "none", silent: true,
  lineStyle: { width, type: dash === "solid" ? dash : DASHES[dash] },
  emphasis: { disabled: true }, ...more,
});
const marks = (id, data, color, shape, size, more) => ({
  id, data, type: "scatter", symbol: `path://${outline(shape)}`, symbolSize: size, silent: true,
  itemStyle: { color, opacity: 1 }, z: 5, ...more,
});
// Unseen, for the pointer to stop at.
const stops = (xs, y) => line("stops", xs.map((x) => [x, y]), INK, 0, "solid");

// The live shapes.
const curve = (id, at, stroke, lineWidth, dash) =>
  ({ id, at, style: { fill: "none", stroke, lineWidth, lineDash: DASHES[dash], lineJoin: "bevel" } });
const stamps = (id, at, style, shape, size) =>
  ({ id, at, style: { stroke: "none", ...style }, form: SHAPES[shape], size });

const extent = (places) => [Math.min, Math.max].flatMap((edge) =>
  [0, 1].map((axis) => places.reduce((sofar, p) => edge(sofar, p[axis]), places[0][axis])));

function trace(path, [x, y], form, size) {
  [...form, form[0]].forEach(([a, b], n) => path[n ? "lineTo" : "moveTo"](x + a * size / 2, y + b * size / 2));
}

// Round ends for an axis that holds these values, and spans at least this share of their size.
function roundRange(values, share = 1e-3) {
  let [min, max] = [Math.min, Math.max].map((edge) => values.reduce((a, b) => edge(a, b), values[0] ?? 0));
  const least = (max > min ? share : 0.4) * Math.max(Math.abs(min), Math.abs(max)) || 1;
  if (max - min < least) [min, max] = [min - least / 2, max + least / 2];
  const power = 10 ** Math.floor(Math.log10((max - min) / 4));
  const interval = power * [1, 2, 5, 10].find((n) => n * power >= (max - min) / 5);
  return { min: interval * Math.floor(min / interval + 1e-9), max: interval * Math.ceil(max / interval - 1e-9), interval };
}

const axis = (formatter, more) => ({
  type: "value", nameLocation: "middle", nameGap: 22, splitNumber: 4, axisTick: { show: false },
  axisLine: { show: false }, splitLine: { lineStyle: { color: FAINT } },
  axisLabel: { color: INK, formatter, hideOverlap: true }, nameTextStyle: { color: INK }, ...more,
});
const hidden = (min, max) => ({ type: "value", show: false, min, max });
const rule = (where, text, type) => ({
  ...where, lineStyle: { color: INK, width: 1, type },
  label: { show: !!text, formatter: () => text, position: "insideEndTop", fontSize: 11, color: INK },
});

function linesChart(chart, data, zoom) {
  const { x, series } = chart, { run, pinned, limit } = data;
  const banded = data.spread && x === "time" ? data.spread : limit;
  const [low, high] = zoom || [0, chart.end];
  const sayX = x === "adoption" ? percent : number, sayY = chart.percent ? percent : number;
  const changes = () => (data.changes || []).flatMap(({ step, time, label }) => {
    const at = x === "time" ? time : run[x]?.[step];
    return at === undefined ? [] : [rule({ xAxis: at }, label, "dashed")];
  });
  const describe = ([{ axisValue }]) => {
    const rowIn = (table) => nearest(table[x].length, (n) => Math.abs(table[x][n] - axisValue));
    const tables = [["", run], ["pinned ", pinned], ["limit ", limit]]
      .filter(([, table]) => table?.[x]?.length)
      .map(([name, table]) => [name, table, rowIn(table)])
      .filter(([, table, n]) => Math.abs(table[x][n] - axisValue) <= (high - low) / 50);
    return tip([`${chart.xLabel} ${sayX(axisValue)}`, ...series.flatMap(({ column, label }) => {
      const values = tables.filter(([, table, n]) => table[column]?.[n] != null)
        .map(([name, table, n]) => name + sayY(table[column][n]));
      return values.length ? [`${label}: ${values.join(", ")}`] : [];
    })]);
  };
  const fixed = series.flatMap(({ column, colour }) => {
    const [below, above] = ["low", "high"].map((edge) => stretches(points(banded, x, `${column}_${edge}`, zoom)));
    const band = { areaStyle: { opacity: 0.18 }, z: 1 };
    return [
      ...below.map((edge, n) => line(`band ${n} ${column}`, edge.concat(above[n].reverse()), colour, 0, "solid", band)),
      line(`limit ${column}`, points(limit, x, column, zoom), colour, 1.2, "dashed"),
    ].filter((each) => each.data.length);
  });
  const curves = ({ column, colour, shape }, place) => {
    const own = points(run, x, column, zoom), other = points(pinned, x, column, zoom);
    if (chart.dots) {
      return [
        stamps(`pinned ${column}`, place ? [] : known(other), { fill: "none", stroke: chart.dots }, "diamond", 7),
        stamps(`run ${column}`, known(own), { fill: colour }, shape, 4.5),
      ];
    }
    // A few marks tell the lines apart without their colours.
    const part = (p) => Math.floor(3.5 * (p[0] - low) / (high - low) + place / series.length);
    const marked = known(own).filter((p, n, all) =>
      n === all.length - 1 || (series.length > 1 && part(p) !== part(all[n + 1])));
    return [
      curve(`pinned ${column}`, other, colour, 2, "dotted"),
      curve(`run ${column}`, own, colour, 2, "solid"),
      stamps(`marks ${column}`, marked, { fill: colour }, shape, 8),
    ];
  };
  const heights = (at) => known(at).filter((p) => p[0] >= low && p[0] <= high).map((p) => p[1]);
  const levels = Object.entries(chart.levels || {}).map(([label, y]) => rule({ yAxis: y }, label, "dashed"));
  const fixedHeights = [...fixed.flatMap((each) => heights(each.data)), ...levels.map((each) => 1.05 * each.yAxis), ...(chart.zero ? [0] : [])];
  const range = () => {
    const all = fixedHeights.concat(
      ...series.flatMap(({ column }) => [run, pinned].map((table) => heights(points(table, x, column, zoom)))));
    const own = all.slice(fixedHeights.length).concat(levels.map((each) => 1.05 * each.yAxis));
    if (chart.percent && own.every((y) => y > -1e-9 && y < 1 + 1e-9)) return { min: 0, max: 1, interval: 0.25 };
    return roundRange(chart.percent ? all.concat(0) : all, chart.dots && 0.4);
  };
  const basis = () => JSON.stringify([range(), changes()]), made = basis();
  const pitch = chart.pitch * Math.ceil((high - low) / chart.pitch / 500), first = Math.ceil(low / pitch);
  const markLine = { symbol: "none", silent: true, data: [...changes(), ...levels, ...(chart.zero ? [rule({ yAxis: 0 }, "", "solid")] : [])] };
  const xs = Array.from({ length: Math.floor(high / pitch + 1e-9) - first + 1 }, (_, n) => (first + n) * pitch);
  const xAxis = axis(sayX, { name: chart.xLabel, min: low, max: high });
  if (zoom) Object.assign(xAxis.axisLabel, { showMinLabel: false, showMaxLabel: false });
  else if (x === "adoption") xAxis.interval = 0.25;
  return {
    grid: MARGINS, xAxis, yAxis: axis(sayY, range()), span: [0, chart.end],
    tooltip: { trigger: "axis", axisPointer: { axis: "x" }, formatter: describe },
    fixed: [...fixed, { ...stops(xs, range().min), markLine }],
    // The twin lies under the run.
    live: () => series.flatMap(curves).sort((a, b) => b.id.includes(" twin_") - a.id.includes(" twin_")),
    outdated: () => basis() !== made,
  };
}

function dayChart(chart, data, zoom) {
  const { bands } = data, { start, bottom: floor, top, cells } = bands, [low, high] = zoom || [0, 24];
  const loads = () => data[chart.part].ys;
  const describe = ([{ axisValue }]) => {
    const slots = loads()[0].length, slot = Math.min(Math.floor(axisValue * slots / 24 + 1e-6), slots - 1);
    const middle = (slot + 0.5) * 24 / slots;
    return tip([`${clock(start + slot * 24 / slots)} to ${clock(start + (slot + 1) * 24 / slots)}`,
      ...chart.series.map(({ label }, n) => {
        const kw = loads()[n][slot];
        const cell = cells.find(([a, b, , above]) => a < middle && middle < b && kw <= above + 1e-9);
        return `${label}: ${number(kw)} kW` + (cell && !n ? `, at ${number(cell[5])} a kWh` : "");
      })]);
  };
  const shading = {
    id: "bands", type: "custom", data: [[low, 0]], silent: true, clip: true, z: 0, tooltip: { show: false },
    renderItem: (_, api) => ({
      type: "group",
      children: cells.map(([from, to, below, above, fill]) => {
        const [[x, y], [right, bottom]] = [[from, above], [to, below]].map((p) => api.coord(p).map(Math.round));
        return { type: "rect", shape: { x, y, width: right - x, height: bottom - y }, style: { fill } };
      }),
    }),
  };
  const stairs = (load) => load.flatMap((kw, slot) => [slot, slot + 1].map((n) => [n * 24 / load.length, kw]));
  const ticks = { name: "time of day", min: low, max: high, interval: (high - low) / 4, splitLine: { show: false } };
  return {
    grid: { ...MARGINS, right: 20 }, span: [0, 24],
    fixed: [shading, stops(loads()[0].map((_, slot, all) => (slot + 0.5) * 24 / all.length), 0)],
    xAxis: axis((hours) => clock(start + hours), ticks),
    yAxis: axis(number, { min: floor, max: top, interval: floor ? undefined : roundRange([0, top]).interval, splitLine: { show: false } }),
    tooltip: { trigger: "axis", axisPointer: { axis: "x" }, formatter: describe },
    live: () => chart.series.map(({ colour, dash }, n) => curve(`load ${n}`, stairs(loads()[n]), colour, 2.2, dash)),
    outdated: () => data.bands !== bands,
  };
}

// Where there is no network, the households stand in blocks that fill the room.
function crowd({ count, blocks }, width, height) {
  const each = count / blocks.length;
  const unit = (n) => Math.floor(Math.min(width / (blocks.length * (n + 1) - 1), height / Math.ceil(each / n)));
  const across = 1 + nearest(Math.min(each, 200), (n) => -unit(n + 1));
  return Array.from({ length: count }, (_, n) => {
    const block = Math.floor(n / each), place = n % each;
    return [block * (across + 1) + place % across, Math.floor(place / across)];
  });
}

// A lattice or a network lies along the longer side of the room.
function turnedToFit(places, width, height) {
  const [, , right, top] = extent(places);
  return (right > top) === (width > height) ? places : places.map(([x, y]) => [y, x]);
}

function mapChart(chart, data, _, [width, height]) {
  const { sample } = data, foot = sample.blocks.length > 1 ? 18 : 0;
  const places = sample.places ? turnedToFit(sample.places, width, height) : crowd(sample, width - 6, height - foot - 6);
  const [, , right, top] = extent(places), room = [(width - 6) / (right + 1), (height - foot - 6) / (top + 1)];
  const unit = Math.max(1, Math.floor(Math.min(...room))), linked = sample.edges.length > 0;
  const size = linked ? Math.min(Math.max(0.95 * unit, 8), 22) : 0.9 * unit;
  const [wide, high] = linked ? [width, height] : [unit * (right + 1), unit * (top + 1)];
  const links = sample.edges.flatMap(([a, b]) => [places[a], places[b], [null, null]]);
  const names = sample.blocks.map((name, n) => ({
    type: "text", x: (width - wide) / 2 + wide * (n + 0.5) / sample.blocks.length, y: high + 7,
    style: { text: name, align: "center", fill: INK, font: "12px Roboto, sans-serif" },
  }));
  const describe = ({ dataIndex }) => {
    const code = data[chart.part][dataIndex];
    return tip([chart.classes[code >> 1].label, code & 1 ? "has the device" : "no device", "Click to see more"]);
  };
  const paint = (pen, code, middle) => {
    const { colour, shape } = chart.classes[code >> 1];
    for (const [fill, form, across] of [[colour, shape, size], [INK, "circle", 0.4 * size]].slice(0, 1 + code % 2)) {
      pen.fillStyle = fill;
      pen.beginPath();
      trace(pen, middle, SHAPES[form], across);
      pen.fill();
    }
  };
  const pad = linked ? 1 : 0.5;
  return {
    grid: { left: Math.floor((width - wide) / 2), top: linked ? 0 : 3, width: wide, height: high }, places,
    xAxis: hidden(-pad, right + pad), yAxis: hidden(-pad, top + pad), graphic: foot ? names : [],
    tooltip: { trigger: "item", formatter: describe },
    fixed: [
      line("links", links, "#b4b4b4", 0.6, "solid", { z: 1 }),
      { id: "cells", type: "scatter", data: places, symbol: "rect", symbolSize: Math.max(unit, size),
        large: true, largeThreshold: 1, itemStyle: { opacity: 0 }, z: 6 },
    ],
    live: () => [
      { id: "households", at: places, codes: data[chart.part], paint, size: linked ? 1.2 * size : unit, overlap: linked },
      stamps("chosen", places.filter((_, n) => n === data.household?.cell),
        { fill: "none", stroke: INK, lineWidth: 2.5 }, "square", size + 5),
    ],
    outdated: () => data.sample !== sample,
  };
}

function simplexChart(chart, data, _, [width, height]) {
  const { corners, names, columns } = chart;
  const [left, bottom, right, top] = extent(corners).map((edge, n) => edge + [-0.6, -0.3, 0.6, 0.3][n]);
  const unit = Math.min(width / (right - left), height / (top - bottom));
  const path = (table) => (table?.[columns[0]] && columns.every((c) => table[c]) ? rowsOf(table.step) : []).map((n) =>
    [0, 1].map((a) => columns.reduce((sum, c, s) => sum + table[c][n] * corners[s][a], 0)));
  const told = (text) => ({ silent: false, tooltip: { formatter: ({ dataIndex }) => tip(text(dataIndex)) } });
  const rest = ({ at, label, shape, colour, text }, n) => (at.length > 1
    ? line(`rest ${n}`, at, colour, 5, "solid", { z: 2 })
    : marks(`rest ${n}`, at, colour, shape, 11,
      { ...told(() => [label, text]), itemStyle: { color: colour, borderColor: INK, opacity: 1 } }));
  return {
    grid: { left: (width - unit * (right - left)) / 2, top: (height - unit * (top - bottom)) / 2,
      width: unit * (right - left), height: unit * (top - bottom) },
    xAxis: hidden(left, right), yAxis: hidden(bottom, top), tooltip: { trigger: "item" },
    fixed: [
      line("frame", [...corners, corners[0]], GREY, 1, "solid", { z: 1 }),
      marks("names", corners.map(([x, y]) => [x * (1 + 24 / unit), y * (1 + 16 / unit)]), "transparent", "circle", 20, {
        ...told((s) => [names[s], percent(data.run[columns[s]].at(-1))]),
        label: { show: true, color: INK, formatter: ({ dataIndex }) => names[dataIndex] },
      }),
      line("limit", path(data.limit), INK, 1.2, "dashed"),
      ...chart.rest.map(rest),
    ],
    live: () => [
      curve("pinned", path(data.pinned), chart.colour, 2, "dotted"),
      curve("run", path(data.run), chart.colour, 2, "solid"),
      stamps("now", path(data.run).slice(-1), { fill: chart.colour }, "circle", 9),
    ],
    outdated: () => false,
  };
}

function plotChart(chart, data, zoom) {
  const own = () => data[chart.part], span = () => [own().x[0], own().x.at(-1)];
  const [low, high] = zoom || span(), sayX = chart.xLabel ? number : clock;
  const isSteps = own().x.length > own().ys[0].length;
  const places = () => own().ys[0].map((_, n) => (own().x[n] + own().x[n + isSteps]) / 2);
  const path = (ys) => ys.flatMap((y, n) => own().x.slice(n, n + 1 + isSteps).map((x) => [x, y]));
  const range = () => roundRange([0, ...chart.levels.map(([, y]) => 1.1 * y), ...own().ys.flat().filter((y) => y !== null)]);
  const describe = ([{ dataIndex: n }]) => tip([
    `${chart.xLabel || ""} ${own().x.slice(n, n + 1 + isSteps).map((x) => sayX(x)).join(" to ")}`.trim(),
    ...chart.series.flatMap(({ label }, s) => (own().ys[s][n] === null ? [] : [`${label}: ${number(own().ys[s][n])}`])),
  ]);
  const basis = () => JSON.stringify([range(), span(), own().x.length]), made = basis();
  const markLine = { symbol: "none", silent: true, data: chart.levels.map(([label, y]) => rule({ yAxis: y }, label, "dashed")) };
  const ticks = chart.xLabel ? { name: chart.xLabel } : { name: "time of day", interval: (high - low) / 4 };
  return {
    grid: { ...MARGINS, right: 20 }, span: span(),
    xAxis: axis(sayX, { ...ticks, min: low, max: high }), yAxis: axis(number, range()),
    tooltip: { trigger: "axis", axisPointer: { axis: "x" }, formatter: describe },
    fixed: [{ ...stops(places(), range().min), markLine }],
    live: () => chart.series.map(({ colour, dash }, n) => curve(`curve ${n}`, path(own().ys[n]), colour, 2.2, dash)),
    outdated: () => basis() !== made,
  };
}

// The names run down the side, one unit apart, and each bar is a thick line.
function barsChart(chart, data, _, [width, height]) {
  const { names, series } = chart, values = () => data[chart.part], last = names.length - 1;
  const range = () => roundRange([0, ...values().flat().filter((v) => v !== null)]), made = JSON.stringify(range());
  const unit = (height - 34) / (names.length + 1), thick = Math.min(0.8 * unit / series.length, 22);
  const left = Math.min(0.45 * width, 16 + 6.5 * Math.max(...names.map((name) => name.length)));
  const yAxis = axis((y) => names[last - y] ?? "", { min: -1, max: last + 1, interval: 1, splitLine: { show: false } });
  Object.assign(yAxis.axisLabel, { width: left - 10, overflow: "break" });
  const path = (own, s) => own.flatMap((value, n) => {
    const y = last - n - (s - (series.length - 1) / 2) * thick / unit;
    return value === null ? [] : [[0, y], [value, y], [0, null]];
  });
  const describe = ([{ dataIndex: n }]) => tip([names[n],
    ...series.flatMap(({ label }, s) => (values()[s][n] === null ? [] : [`${label}: ${number(values()[s][n])}`]))]);
  return {
    grid: { ...MARGINS, left, right: 20, bottom: 24 }, xAxis: axis(number, range()), yAxis,
    tooltip: { trigger: "axis", axisPointer: { axis: "y" }, formatter: describe },
    fixed: [line("stops", names.map((_, n) => [0, last - n]), INK, 0, "solid")],
    live: () => series.map(({ colour }, s) => curve(`bars ${s}`, path(values()[s], s), colour, thick, "solid")),
    outdated: () => JSON.stringify(range()) !== made,
  };
}

function networkChart(chart, data, _, [width, height]) {
  const places = turnedToFit(chart.places, width, height), [left, bottom, right, top] = extent(places);
  const size = Math.max(5, Math.min(14, 0.4 * Math.sqrt(width * height / places.length)));
  const links = chart.edges.flatMap(([a, b]) => [places[a], places[b], [null, null]]);
  const padded = (low, high) => ((pad) => hidden(low - pad, high + pad))(0.04 * (high - low) || 1);
  return {
    grid: { left: 8, right: 8, top: 8, bottom: 8 }, xAxis: padded(left, right), yAxis: padded(bottom, top),
    tooltip: { trigger: "item", formatter: ({ dataIndex }) => tip([data[chart.part][dataIndex][1]]) },
    fixed: [
      line("links", links, GREY, 1, "solid", { z: 1 }),
      marks("nodes", places, "transparent", "square", size, { silent: false }),
      marks("lowest", chart.ringed === undefined ? [] : [places[chart.ringed]], "none", "circle", size + 12,
        { itemStyle: { color: "transparent", borderColor: INK, borderWidth: 2, opacity: 1 } }),
    ],
    live: () => chart.classes.map(({ colour, shape }, n) => stamps(`class ${n}`,
      places.filter((_, node) => data[chart.part][node][0] === n), { fill: colour }, shape, size)),
    outdated: () => false,
  };
}

const KINDS = {
  lines: linesChart, day: dayChart, map: mapChart, simplex: simplexChart, plot: plotChart, bars: barsChart, network: networkChart,
};
