import { open } from "siltstone";

import type { Engine } from "./engine.ts";

const options = { name: "bench", key: new Uint8Array(32).fill(1) };
// The peers do not stem.
const text = { kind: "text", language: "none" } as const;

export default {
  async index(entries) {
    const store = await open({
      ...options,
      schema: { attributes: { title: text, body: text } },
    });
    await store.put(entries);
    return () => store.settle().then(() => store.close());
  },
  async restore() {
    const store = await open(options);
    return async (words) => (await store.search(words, { typos: false })).hits.map(({ id }) => id);
  },
} satisfies Engine;
