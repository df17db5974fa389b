// Everything shown is built from text nodes, so markup in a message is never parsed.

import { type Stretch, pieces } from "siltstone";

export function byId<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} called ${id}`);
  return found;
}

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function marked(text: string, highlights: Stretch[]): DocumentFragment {
  const fragment = document.createDocumentFragment();
  for (const piece of pieces(text, highlights)) {
    fragment.append(piece.match ? element("mark", piece.text) : piece.text);
  }
  return fragment;
}

export function describe(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
}
