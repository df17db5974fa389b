// The tests of the API in Node, again with the native engine.

import { engine } from "./engines.ts";

engine.isNative = true;
for (const name of ["api", "budget", "habits", "results", "safety", "signals", "updates"]) {
  await import(`./${name}.test.ts`);
}
