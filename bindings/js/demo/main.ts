// Creating or unlocking the store.

import { SiltstoneError, destroy, open } from "siltstone";

import { acceptFiles } from "./adding.ts";
import { byId, describe } from "./dom.ts";
import { schema } from "./input.ts";
import { Results } from "./results.ts";

const name = "mail";
const gate = byId("gate", HTMLFormElement);
const passphrase = byId("passphrase", HTMLInputElement);
const enter = byId("enter", HTMLButtonElement);
const forget = byId("forget", HTMLButtonElement);

function codeOf(error: unknown): string | undefined {
  return error instanceof SiltstoneError ? error.code : undefined;
}

function complain(error: unknown): void {
  byId("gate-error", HTMLElement).textContent =
    codeOf(error) === "wrongKey" ? "That is not the passphrase." : describe(error);
  enter.disabled = false;
  passphrase.select();
}

async function unlock(): Promise<void> {
  enter.disabled = true;
  const store = await open({ name, passphrase: passphrase.value, schema });
  passphrase.value = "";
  gate.hidden = true;
  byId("app", HTMLElement).hidden = false;
  byId("lock", HTMLButtonElement).onclick = () => {
    location.reload();
  };
  const results = new Results(store);
  acceptFiles(store, () => void results.refresh());
  await results.refresh();
}

gate.onsubmit = (event) => {
  event.preventDefault();
  unlock().catch(complain);
};
forget.onclick = () => {
  if (!confirm("Delete the index and every message in it?")) return;
  destroy(name).then(() => {
    location.reload();
  }, complain);
};

// With no schema nothing is created, and with no passphrase a store that exists refuses.
const isNew = (await open({ name }).then((store) => store.close(), codeOf)) === "notFound";
byId("gate-text", HTMLElement).textContent = isNew
  ? "Search your mail in an encrypted index that stays in this browser. Choose a passphrase for it: there is no way to recover one."
  : "Your index is here, encrypted.";
enter.textContent = isNew ? "Create the index" : "Unlock";
passphrase.autocomplete = isNew ? "new-password" : "current-password";
forget.hidden = isNew;
gate.hidden = false;
passphrase.focus();
