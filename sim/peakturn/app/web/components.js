// The page's small parts. Every text goes in through {{ }} or an attribute, and so stays text.

const Key = {
  props: ["entries"],
  methods: { outline, dashes: (dash) => DASHES[dash].join() },
  template: `
    <ul class="pt-key">
      <li v-for="{ label, colour, shape, dash } in entries">
        <svg v-if="shape" viewBox="-1.3 -1.3 2.6 2.6" width="12" height="12" aria-hidden="true">
          <path :d="outline(shape)" :fill="colour" stroke="#777" stroke-width="0.12"/>
        </svg>
        <svg v-else viewBox="0 0 20 12" width="20" height="12" aria-hidden="true">
          <path d="M0,6H20" :stroke="colour" stroke-width="2" :stroke-dasharray="dashes(dash)"/>
        </svg>
        {{ label }}
      </li>
    </ul>`,
};

const Chart = {
  components: { Key },
  props: ["chart", "zoom", "page"],
  data: () => ({ empty: false }),
  computed: {
    zooms() { return ["lines", "day", "plot"].includes(this.chart.kind); },
    keys() {
      if (this.zooms) return "Left and right read the values, plus and minus zoom.";
      return this.chart.kind === "map" ? "The arrow keys choose a household." : "";
    },
  },
  mounted() {
    this.renderer = new Renderer(this.page.echarts, this.$refs.canvas, {
      onZoom: (range) => this.$emit("zoom", range),
      onCell: (cell) => this.page.send("choose_cell", { cell }),
    });
    this.watcher = new ResizeObserver(() => this.page.redraw());
    this.watcher.observe(this.$refs.canvas);
    // Charts that are scrolled out of sight wait.
    this.sight = new IntersectionObserver((seen) => {
      this.unseen = !seen.at(-1).isIntersecting;
      this.page.redraw();
    }, { rootMargin: "100px" });
    this.sight.observe(this.$el);
  },
  beforeDestroy() {
    this.watcher.disconnect();
    this.sight.disconnect();
    this.renderer.canvas.dispose();
  },
  methods: {
    draw(data) {
      if (this.unseen && this.renderer.plan) return;
      const has = (table) => this.chart.series.some((s) => table?.[s.column]?.some((v) => v !== null));
      this.empty = this.chart.kind === "lines" && ![data.run, data.pinned, data.limit].some(has);
      this.renderer.draw(this.chart, data, this.zoom);
    },
    press(event) {
      if (!event.ctrlKey && !event.metaKey && this.renderer.press(event.key)) event.preventDefault();
    },
  },
  template: `
    <figure :class="['pt-chart', 'pt-' + chart.kind]" :aria-label="chart.title">
      <div class="pt-title">
        <h3>{{ chart.title }}</h3>
        <button v-if="zooms" aria-label="Zoom in" title="Zoom in, or drag across the chart" @click="renderer.zoomBy(0.5)">+</button>
        <button v-if="zooms" aria-label="Zoom out" title="Zoom out" :disabled="!zoom" @click="renderer.zoomBy(2)">−</button>
        <button aria-label="Save as PNG" title="Save as PNG" @click="renderer.export(chart.key.concat(chart.kind === 'map' ? [] : page.layout.key))">PNG</button>
      </div>
      <p class="pt-small" v-if="chart.note">{{ chart.note }}</p>
      <Key :entries="chart.key"/>
      <div class="pt-plot" role="application" tabindex="0" :aria-label="chart.title + '. ' + keys" @keydown="press">
        <div ref="canvas" class="pt-canvas"></div>
        <p v-if="empty" class="pt-empty">{{ chart.empty }}</p>
      </div>
    </figure>`,
};

// The ticket of the latest entry, until the server has answered it. Till then its values are old.
const awaited = { ticket: null };

// A box keeps what is being typed, whatever arrives meanwhile, and acts on Enter or on leaving.
// Once that is answered, it shows the server's value, even if that is the same as before.
const Box = {
  props: ["text"],
  data() { return { draft: this.text, typing: false, awaited }; },
  watch: { text: "refresh", "awaited.ticket": "refresh" },
  methods: {
    refresh() { if (!this.typing && !awaited.ticket) this.draft = this.text; },
    enter() {
      this.typing = false;
      this.$emit("enter", this.draft);
    },
    leave() {
      if (this.typing) this.draft = this.text;
      this.typing = false;
    },
  },
  template: `<input type="text" spellcheck="false" autocomplete="off" v-model="draft"
    @input="typing = true" @change="enter" @blur="leave">`,
};

const Rows = {
  components: { Box },
  props: ["control"],
  data() { return { rows: this.control.rows, taken: this.control.rows, awaited }; },
  watch: { "control.rows": "refresh", "awaited.ticket": "refresh" },
  methods: {
    // Rows that were added and are not yet filled in stay.
    refresh() {
      const { rows } = this.control;
      if (awaited.ticket || JSON.stringify(rows) === JSON.stringify(this.taken)) return;
      const blank = this.rows.slice(rows.length).filter((row) => !Object.keys(row).length);
      [this.rows, this.taken] = [rows.concat(blank), rows];
    },
    put(rows) {
      this.rows = rows;
      this.$emit("enter", rows);
    },
    edit(place, name, text) { this.put(this.rows.map((row, n) => (n === place ? { ...row, [name]: text } : row))); },
  },
  template: `
    <div>
      <div class="pt-row" v-for="(row, n) in rows">
        <label v-for="{ name, help, wide } in control.columns" :title="help" :class="{ 'pt-wide': wide }">
          {{ name }}
          <Box :text="row[name] || ''" :aria-label="control.key + '[' + n + '].' + name" @enter="edit(n, name, $event)"/>
        </label>
        <button :aria-label="'Remove ' + control.key + '[' + n + ']'" @click="put(rows.filter((_, m) => m !== n))">Remove</button>
      </div>
      <button :aria-label="'Add to ' + control.key" @click="rows = rows.concat([{}])">Add</button>
    </div>`,
};

let controlCount = 0;

const reveal = (element) => element?.scrollIntoView({ block: "nearest" });

const Control = {
  components: { Box, Rows },
  props: ["control"],
  data() { return { id: `pt-${Math.random().toString(36).slice(2)}-${controlCount++}`, slid: null, awaited }; },
  watch: {
    "awaited.ticket"(ticket) { if (!ticket) this.slid = null; },
    "control.refusal"(text) {
      if (text && this.$el.contains(document.activeElement)) this.$nextTick(() => reveal(this.$refs.refusal));
    },
  },
  // Vue sets a menu's value before it changes its options, which can lose the value.
  updated() { if (this.$refs.menu) this.$refs.menu.value = this.control.text; },
  methods: { set(text) { this.$emit("set", { key: this.control.key, text }); } },
  template: `
    <div :class="['pt-control', 'pt-' + control.kind, { 'pt-half': control.half && !control.refusal && !control.remark, 'pt-heads': control.heads, 'pt-refused': control.refusal }]" :title="control.key + ': ' + control.help">
      <label :for="id">{{ control.label }}</label>
      <select v-if="control.kind === 'pick'" ref="menu" :id="id" :value="control.text" @change="set($event.target.value)">
        <option v-for="[value, text] in control.options" :key="value" :value="value">{{ text }}</option>
      </select>
      <input v-else-if="control.kind === 'check'" type="checkbox" :id="id" :checked="control.text === 'true'" @change="set('' + $event.target.checked)">
      <Rows v-else-if="control.kind === 'rows'" :control="control" @enter="set"/>
      <div v-else class="pt-dial">
        <Box :id="id" :text="slid === null ? control.text : slid" :list="control.options && id + '-list'" @enter="set"/>
        <datalist v-if="control.options" :id="id + '-list'"><option v-for="[value] in control.options" :value="value"/></datalist>
        <input v-if="control.range" type="range" :aria-label="control.label + ', slider'"
          :min="control.range[0]" :max="control.range[1]" :step="control.range[2]" :value="slid === null ? control.text : slid"
          @input="slid = $event.target.value" @change="set($event.target.value)">
      </div>
      <p class="pt-small pt-refusal" v-if="control.refusal" ref="refusal">{{ control.refusal }}</p>
      <p class="pt-small pt-remark" v-else-if="control.remark">{{ control.remark }}</p>
      <p class="pt-small" v-if="control.explained">{{ control.help }}</p>
    </div>`,
};

const Household = {
  props: ["household"],
  methods: {
    clock,
    place: ([from, to]) => ({ left: `${Math.min(from, 24) / 0.24}%`, width: `${Math.max(Math.min(to, 24) - from, 0) / 0.24}%` }),
  },
  template: `
    <section class="pt-household" aria-label="The chosen household" @keydown.esc="$emit('choose', '')">
      <div class="pt-title"><h3>Household {{ household.number }}</h3><button @click="$emit('choose', '')">Close</button></div>
      <dl>
        <div v-for="[name, value] in household.facts"><dt>{{ name }}</dt><dd>{{ value }}</dd></div>
        <div><dt>{{ household.others }}</dt>
          <dd><button v-for="other in household.neighbours" @click="$emit('choose', '' + other)">{{ other }}</button>{{ household.more }}</dd>
        </div>
      </dl>
      <div v-if="household.appliances" class="pt-appliances">
        <p class="pt-small">{{ household.caption }}</p>
        <div v-if="household.appliances.length" class="pt-hours"><span v-for="n in 5">{{ clock(household.start + 6 * (n - 1)) }}</span></div>
        <template v-for="{ text, window, preferred, runs } in household.appliances">
          <p class="pt-appliance">{{ text }}</p>
          <div class="pt-track" aria-hidden="true">
            <i class="pt-allowed" :style="place(window)"></i>
            <i class="pt-runs" :style="place(runs)"></i>
            <i class="pt-preferred" :style="place(preferred)"></i>
          </div>
        </template>
      </div>
    </section>`,
};
