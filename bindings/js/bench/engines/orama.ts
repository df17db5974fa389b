import { type RawData, create, insertMultiple, load, save, search } from "@orama/orama";

import { type Engine, saveText, savedText } from "./engine.ts";

// Nothing here sorts, and it is smaller without the structures for that.
const empty = () =>
  create({ schema: { title: "string", body: "string" }, sort: { enabled: false } });

export default {
  async index(entries) {
    const index = empty();
    await insertMultiple(index, entries);
    return () => saveText(JSON.stringify(save(index)));
  },
  async restore() {
    const index = empty();
    load(index, JSON.parse(await savedText()) as RawData);
    return async (term) =>
      (await search(index, { term, threshold: 0, limit: 10 })).hits.map(({ id }) => id);
  },
} satisfies Engine;
