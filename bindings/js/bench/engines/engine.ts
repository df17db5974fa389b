export interface Entry {
  id: string;
  title: string;
  body: string;
}

/** Finds the best ten entries that have all the words, and gives their ids. */
export type Search = (words: string) => Promise<string[]> | string[];

export interface Engine {
  /** Indexes the entries, and returns what is left to do to have them on disk. */
  index: (entries: Entry[]) => Promise<() => Promise<void>>;
  restore: () => Promise<Search>;
}

async function savedFile(): Promise<FileSystemFileHandle> {
  return (await navigator.storage.getDirectory()).getFileHandle("saved.json", { create: true });
}

export async function saveText(text: string): Promise<void> {
  const stream = await (await savedFile()).createWritable();
  await stream.write(text);
  await stream.close();
}

export async function savedText(): Promise<string> {
  return (await (await savedFile()).getFile()).text();
}
