// Indexing the files that are dropped or chosen.

import { type Document, SiltstoneError, type Store } from "siltstone";

import { byId, counted, describe } from "./dom.ts";
import { readMessages } from "./input.ts";

/** Each batch is a commit, so it can be searched at once and survives a reload. */
const BATCH = 500;

const progress = byId("progress", HTMLProgressElement);
const notice = byId("notice", HTMLElement);

async function add(store: Store, files: File[], onCommit: () => void): Promise<void> {
  const skipped: string[] = [];
  let [batch, added, finishedBytes]: [Document[], number, number] = [[], 0, 0];
  const commit = async () => {
    for (;;) {
      try {
        await store.put(batch);
        break;
      } catch (error) {
        const refused = batch.findIndex(
          ({ id }) => error instanceof SiltstoneError && id === error.id,
        );
        if (refused < 0) throw error;
        batch.splice(refused, 1);
        skipped.push(describe(error));
      }
    }
    [added, batch] = [added + batch.length, []];
    notice.textContent = `Indexing: ${counted(added, "message")} so far`;
    onCommit();
  };

  progress.max = files.reduce((sum, file) => sum + file.size, 1);
  for (const file of files) {
    for await (const { message, read } of readMessages(file)) {
      if (typeof message === "string") skipped.push(`${file.name}: ${message}`);
      else if (batch.push(message) === BATCH) await commit();
      progress.value = finishedBytes + read;
    }
    finishedBytes += file.size;
  }
  await commit();
  const refusals = skipped[0] === undefined ? "" : ` Skipped ${skipped.length} (${skipped[0]}).`;
  notice.textContent = `Added ${counted(added, "message")}.${refusals}`;
}

export function acceptFiles(store: Store, onCommit: () => void): void {
  let earlier = Promise.resolve();
  const take = (files: File[]) => {
    earlier = earlier.then(async () => {
      [progress.hidden, progress.value, notice.textContent] = [false, 0, "Indexing"];
      await add(store, files, onCommit).catch((error: unknown) => {
        notice.textContent = `Indexing stopped: ${describe(error)}`;
      });
      progress.hidden = true;
    });
  };
  const chooser = byId("files", HTMLInputElement);
  byId("add", HTMLButtonElement).onclick = () => {
    chooser.click();
  };
  chooser.onchange = () => {
    take([...(chooser.files ?? [])]);
    chooser.value = "";
  };
  document.ondragover =
    document.ondragleave =
    document.ondrop =
      (event) => {
        event.preventDefault();
        document.body.classList.toggle("dropping", event.type === "dragover");
        if (event.type === "drop") take([...(event.dataTransfer?.files ?? [])]);
      };
}
