import MiniSearch from "minisearch";

import { type Engine, saveText, savedText } from "./engine.ts";

// It need not keep the bodies, and is smaller and quicker to restore without them.
const options = { fields: ["title", "body"], storeFields: ["title"] };

export default {
  index(entries) {
    const index = new MiniSearch(options);
    index.addAll(entries);
    return Promise.resolve(() => saveText(JSON.stringify(index)));
  },
  async restore() {
    const index = MiniSearch.loadJSON(await savedText(), options);
    return (words) =>
      index
        .search(words, { combineWith: "AND" })
        .slice(0, 10)
        .map(({ id }) => String(id));
  },
} satisfies Engine;
