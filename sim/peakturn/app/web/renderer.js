// One chart on the page: drawing, zooming, the keyboard and saving.

const LOOK = { animation: false, textStyle: { fontFamily: "Roboto, sans-serif" } };

function save(name, href) {
  Object.assign(document.createElement("a"), { download: name, href }).click();
}

// A plan's live shapes, as ECharts' own graphic elements on a layer above the rest.
class LiveLayer {
  constructor({ graphic }, canvas, plan) {
    Object.assign(this, { graphic, canvas, plan, group: new graphic.Group({ silent: true }), sprites: {} });
    const { xAxis, yAxis } = plan;
    const [[x, y], [right, bottom]] = [[xAxis.min, yAxis.max], [xAxis.max, yAxis.min]].map((p) => canvas.convertToPixel("grid", p));
    this.pixel = ([a, b]) => b === null ? null : [
      x + (right - x) * (a - xAxis.min) / (xAxis.max - xAxis.min),
      y + (bottom - y) * (yAxis.max - b) / (yAxis.max - yAxis.min),
    ];
    this.group.setClipPath(new graphic.Rect({ shape: { x: x - 5, y: y - 5, width: right - x + 10, height: bottom - y + 10 } }));
    canvas.getZr().add(this.group);
  }

  remove() { this.canvas.getZr().remove(this.group); }

  draw() {
    for (const live of this.plan.live()) {
      const element = this.group.childOfName(live.id) || this.add(live);
      element.live = live;
      if (live.codes) this.paintCells(element, live);
      else element.dirtyShape();
    }
  }

  add({ id, style, codes }) {
    const { graphic, pixel } = this;
    const element = codes ? new graphic.Image({ style: { image: document.createElement("canvas") } }) : new graphic.Polyline({ style });
    element.attr({ name: id, zlevel: 1 });
    element.buildPath = (path) => {
      const { at, form, size } = element.live, pixels = at.map(pixel);
      pixels.forEach((p, n) => p && (form ? trace(path, p, form, size) : path[pixels[n - 1] ? "lineTo" : "moveTo"](...p)));
    };
    this.group.add(element);
    return element;
  }

  // A thousand small shapes are slow to fill. Each kind is filled once, and copied where it is new.
  paintCells(element, { at, codes, paint, size, overlap }) {
    const { image } = element.style, scale = this.canvas.getDevicePixelRatio();
    const [width, height, across] = [this.canvas.getWidth(), this.canvas.getHeight(), Math.floor(size * scale) || 1];
    const painted = (!overlap && element.painted) || [];
    if (!painted.length) Object.assign(image, { width: width * scale, height: height * scale });
    const pen = image.getContext("2d");
    const sprite = (code) => {
      const made = Object.assign(document.createElement("canvas"), { width: across, height: across });
      made.getContext("2d").scale(scale, scale);
      paint(made.getContext("2d"), code, [size / 2, size / 2]);
      return made;
    };
    at.forEach((place, n) => {
      if (codes[n] === painted[n]) return;
      const [x, y] = this.pixel(place).map((v) => Math.round(v * scale - across / 2 + 1e-6));
      if (!overlap) pen.clearRect(x, y, across, across);
      pen.drawImage(this.sprites[codes[n]] ||= sprite(codes[n]), x, y);
      element.setStyle({ width, height });
    });
    element.painted = [...codes];
  }
}

class Renderer {
  constructor(echarts, element, { onZoom, onCell }) {
    Object.assign(this, { echarts, element, onZoom, onCell, cursor: 1, drawn: [] });
    this.canvas = echarts.init(element, null, { width: 300, height: 200 });
    this.canvas.on("click", ({ seriesId, dataIndex }) => seriesId === "cells" && onCell(dataIndex));
    this.canvas.on("brushEnd", ({ areas }) => {
      const range = areas[0]?.coordRange;
      this.canvas.dispatchAction({ type: "brush", areas: [] });
      if (range && range[1] > range[0]) this.zoomTo(...range);
    });
  }

  draw(chart, data, zoom) {
    const size = [this.element.clientWidth, this.element.clientHeight];
    if (!size[0] || !size[1]) return;
    const basis = [JSON.stringify([chart, zoom, size]), data.run, data.pinned, data.limit, data.spread];
    Object.assign(this, { chart, data, zoom });
    if (basis.some((part, n) => part !== this.drawn[n]) || this.plan.outdated()) this.layOut(size);
    this.drawn = basis;
    this.layer.draw();
    this.canvas.getZr().flush();
  }

  layOut([width, height]) {
    this.plan = KINDS[this.chart.kind](this.chart, this.data, this.zoom, [width, height]);
    this.layer?.remove();
    if (width !== this.canvas.getWidth() || height !== this.canvas.getHeight()) {
      this.canvas.clear();
      this.canvas.resize({ width, height });
    }
    // On a touch screen, dragging scrolls the page and the buttons zoom.
    const drags = this.plan.span && matchMedia("(pointer: fine)").matches;
    const brush = drags ? { brush: { xAxisIndex: 0, seriesIndex: [] }, toolbox: { show: false } } : {};
    this.canvas.setOption({ ...this.option(this.plan), ...brush }, true);
    this.layer = new LiveLayer(this.echarts, this.canvas, this.plan);
    if (drags) {
      this.canvas.dispatchAction({ type: "takeGlobalCursor", key: "brush", brushOption: { brushType: "lineX" } });
    }
  }

  option({ grid, xAxis, yAxis, graphic, tooltip, fixed: series }) {
    tooltip = { ...tooltip, confine: true, transitionDuration: 0 };
    return { ...LOOK, grid, xAxis, yAxis, graphic, tooltip, series };
  }

  zoomTo(low, high) {
    const [first, last] = this.plan.span, width = Math.max(high - low, (last - first) / 1e5);
    low = Math.max(first, Math.min(low, last - width));
    this.onZoom(width >= last - first ? null : [low, low + width]);
  }

  zoomBy(factor, shift = 0) {
    const [low, high] = this.zoom || this.plan.span, middle = (low + high) / 2 + shift * (high - low);
    this.zoomTo(middle - factor * (high - low) / 2, middle + factor * (high - low) / 2);
  }

  // Whether the key was used.
  press(key) {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2, 0: Infinity }[key];
    if (this.plan?.places && (way || key === "Enter")) this.walk(way);
    else if (this.plan?.span && way?.[0]) this.point(way[0]);
    else if (this.plan?.span && factor) factor === Infinity ? this.onZoom(null) : this.zoomBy(factor);
    else return false;
    return true;
  }

  walk(way) {
    const { places } = this.plan, from = places[this.data.household?.cell];
    const next = from && way ? nearest(places.length, (n) => {
      const [x, y] = [0, 1].map((a) => places[n][a] - from[a]), ahead = x * way[0] + y * way[1];
      return ahead > 0 ? ahead + 2 * Math.abs(x * way[1] - y * way[0]) : NaN;
    }) : 0;
    if (next >= 0) this.onCell(next);
  }

  point(way) {
    const wanted = this.cursor + way / 24, { left, right } = this.plan.grid;
    this.cursor = Math.max(0, Math.min(1, wanted));
    if (wanted !== this.cursor) this.zoomBy(1, way / 4);
    const x = left + 1 + this.cursor * (this.canvas.getWidth() - left - right - 2);
    this.canvas.dispatchAction({ type: "showTip", x, y: this.canvas.getHeight() / 2 });
  }

  // The chart alone as a PNG file, with the title and the key that the page shows around it.
  export(key) {
    const [width, height, head] = [900, 480, 58], rows = Math.ceil(key.length / 3);
    const plan = KINDS[this.chart.kind](this.chart, this.data, this.zoom, [width, height]);
    const paper = this.echarts.init(document.createElement("div"), null,
      { width, height: height + head + 20 * rows + 10, devicePixelRatio: 2 });
    const text = (words, x, y, font = "13px") =>
      ({ type: "text", x, y, style: { text: words, fill: INK, font: `${font} Roboto, sans-serif` } });
    const entries = key.flatMap(({ label, colour, shape, dash }, n) => {
      const [x, y] = [16 + (n % 3) * width / 3, head + height + 14 + 20 * Math.floor(n / 3)];
      const mark = shape
        ? { type: "polygon", shape: { points: SHAPES[shape].map(([a, b]) => [x + 9 + 5 * a, y + 5 * b]) }, style: { fill: colour, stroke: GREY } }
        : { type: "line", shape: { x1: x, x2: x + 18, y1: y, y2: y }, style: { stroke: colour, lineWidth: 2, lineDash: DASHES[dash] } };
      return [mark, text(label, x + 24, y - 6)];
    });
    const { top, bottom = 0, height: tall = height - top - bottom } = plan.grid;
    plan.grid = { ...plan.grid, top: top + head, height: tall };
    plan.graphic = [...(plan.graphic || []).map((each) => ({ ...each, y: each.y + head })),
      text(this.chart.title, 16, 10, "bold 17px"), text(this.chart.note, 16, 34), ...entries];
    paper.setOption({ ...this.option(plan), backgroundColor: "white" });
    new LiveLayer(this.echarts, paper, plan).draw();
    save(`${this.chart.title.toLowerCase().replace(/\W+/g, "-")}.png`, paper.getDataURL({ pixelRatio: 2 }));
    paper.dispose();
  }
}
