"use strict";

const LONGEST_PATH = 6;

// Fields are numbered in the order of the tree, so a field and all below it form one range.
const numberOf = (item) => Number(item.id.slice(1));
const fieldOf = (cell) => document.getElementById(`f${cell.dataset.field}`);
const rowOf = (item) => item.firstElementChild;
const parentOf = (item) => item.parentElement.closest("[role=treeitem]");
const sizeOf = (cell) => Math.ceil(cell.textContent.length / 3);

function lineage(item) {
  return item ? [...lineage(parentOf(item)), item] : [];
}

function unfold(item) {
  for (const above of lineage(item).slice(0, -1)) above.ariaExpanded = "true";
}

class View {
  constructor(sides) {
    this.tree = sides.querySelector("[role=tree]");
    this.bytes = sides.querySelector(".bytes");
    this.where = sides.querySelector(".where");
    this.cells = [...this.bytes.querySelectorAll("[data-field]")];
    this.lit = [];
    this.cursor = -1;
    this.current = this.tree.firstElementChild;
    this.current.tabIndex = 0;
    this.listenToTree();
    this.listenToBytes();
  }

  listenToTree() {
    const itemAt = (event) => event.target.closest(".row")?.parentElement;
    this.tree.addEventListener("mousemove", (event) => {
      const item = itemAt(event);
      if (item && !this.lit.includes(rowOf(item))) this.showField(item);
    });
    this.tree.addEventListener("focusin", (event) => this.showField(event.target));
    this.tree.addEventListener("click", (event) => {
      const item = itemAt(event);
      if (!item || !getSelection().isCollapsed) return;
      this.toggle(item);
      this.focus(item);
    });
    this.tree.addEventListener("keydown", (event) => this.keyInTree(event));
  }

  listenToBytes() {
    this.bytes.addEventListener("mouseover", ({ target }) => {
      if (target.dataset.field) this.showCell(target);
    });
    this.bytes.addEventListener("click", ({ target }) => {
      if (target.dataset.field) this.moveTo(this.cells.indexOf(target));
    });
    this.bytes.addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      if (!step || !this.cells[this.cursor + step]) return;
      event.preventDefault();
      this.moveTo(this.cursor + step);
    });
  }

  keyInTree(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const item = this.current;
    const items = [...this.tree.querySelectorAll("[role=treeitem]")].filter((i) => i.offsetParent);
    const index = items.indexOf(item);
    const state = item.ariaExpanded;
    const action = {
      ArrowDown: () => this.focus(items[index + 1]),
      ArrowUp: () => this.focus(items[index - 1]),
      ArrowRight: () => (state === "true" ? this.focus(items[index + 1]) : this.toggle(item)),
      ArrowLeft: () => (state === "true" ? this.toggle(item) : this.focus(parentOf(item))),
      Home: () => this.focus(items[0]),
      End: () => this.focus(items.at(-1)),
      Enter: () => this.toggle(item),
      " ": () => this.toggle(item),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  toggle(item) {
    if (item.ariaExpanded) item.ariaExpanded = String(item.ariaExpanded === "false");
  }

  focus(item) {
    if (!item) return;
    this.current.tabIndex = -1;
    this.current = item;
    item.tabIndex = 0;
    item.focus({ preventScroll: true });
    rowOf(item).scrollIntoView({ block: "nearest" });
  }

  moveTo(index) {
    const cell = this.cells[(this.cursor = index)];
    unfold(fieldOf(cell));
    rowOf(fieldOf(cell)).scrollIntoView({ block: "nearest" });
    this.showCell(cell);
    this.scrollTo(cell);
  }

  showField(item) {
    const [first, last] = [numberOf(item), Number(item.dataset.last)];
    const cells = this.cells.filter(({ dataset }) => dataset.field >= first && dataset.field <= last);
    this.light(item, cells, "");
    if (cells.length) this.scrollTo(cells[0]);
  }

  showCell(cell) {
    this.light(fieldOf(cell), [cell], cell.title);
  }

  light(item, cells, hint) {
    const items = lineage(item);
    const inSight = items.find((above) => above.ariaExpanded === "false") ?? item;
    for (const element of this.lit) element.classList.remove("lit");
    this.lit = [rowOf(inSight), ...cells];
    for (const element of this.lit) element.classList.add("lit");
    const place = document.createElement("b");
    place.textContent = [this.extent(cells), hint].filter(Boolean).join(": ");
    const steps = items.map((above) => above.dataset.step).join("").slice(1).split(/(?=\.)/);
    const last = steps.length > LONGEST_PATH ? ["\u2026", ...steps.slice(-LONGEST_PATH)] : steps;
    this.where.replaceChildren(place, ...last.flatMap((s) => [s, document.createElement("wbr")]));
    this.where.title = steps.join("");
  }

  // A ciphertext lights its plaintext too, but only the bytes of the first pane are counted.
  extent(cells) {
    if (!cells.length) return "";
    let offset = 0;
    for (let cell = cells[0]; (cell = cell.previousElementSibling); ) offset += sizeOf(cell);
    const own = cells.filter((cell) => cell.parentElement === cells[0].parentElement);
    const size = own.reduce((sum, cell) => sum + sizeOf(cell), 0);
    return `${size} byte${size === 1 ? "" : "s"} at offset ${offset}`;
  }

  scrollTo(cell) {
    const { scrollTop, clientHeight } = this.bytes;
    const hidden = cell.offsetTop < scrollTop || cell.offsetTop > scrollTop + clientHeight - 40;
    if (hidden) this.bytes.scrollTop = cell.offsetTop - clientHeight / 4;
  }
}

for (const sides of document.querySelectorAll(".sides")) {
  const view = new View(sides);
  const stop = sides.querySelector(".stop")?.closest("[role=treeitem]");
  if (stop) view.showField(stop);
}
