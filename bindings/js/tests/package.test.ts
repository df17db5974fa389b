// The package as it is published, and the demo.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";

import { build, createServer } from "vite";

import { freshApp, launch, serve, web } from "./support.ts";

const context = await launch();
after(() => context.close());

async function withDevServer(root: string, use: (url: string) => Promise<void>): Promise<void> {
  const server = await createServer({
    root,
    logLevel: "error",
    server: { host: "127.0.0.1", port: 0 },
  });
  try {
    await use((await server.listen()).resolvedUrls?.local[0] ?? "");
  } finally {
    await server.close();
  }
}

const skip = process.env.SILTSTONE_QUICK !== undefined && "a quick build is larger";

test("the engine is under 900 KB gzipped, and its second module under 270 KB", { skip }, () => {
  const limits = { "siltstone.wasm": 900_000, "siltstone-extra.wasm": 270_000 };
  for (const [name, limit] of Object.entries(limits)) {
    const size = gzipSync(readFileSync(join(web, "dist", name)), { level: 9 }).length;
    assert(size < limit, `${name} has ${size} bytes`);
  }
});

test("the tarball works in a fresh Vite app, built or served", async () => {
  const root = freshApp();
  writeFileSync(
    join(root, "index.html"),
    '<!doctype html><script type="module" src="/main.js"></script>',
  );
  writeFileSync(
    join(root, "main.js"),
    `import { open } from "siltstone";
    const store = await open({ name: "app", schema: { attributes: { body: "text" } } });
    await store.put({ id: "m1", body: "Tomatoes?" });
    document.body.textContent = "found " + (await store.search({ regex: "tom.*" })).hits[0].id;`,
  );
  const visit = async (url: string) => {
    const page = await context.newPage();
    await page.goto(url);
    assert.equal(await page.getByText("found").textContent(), "found m1");
    await page.close();
  };
  await build({ root, logLevel: "error" });
  await visit(`${await serve(join(root, "dist"))}/index.html`);
  await withDevServer(root, visit);
});

test("the demo indexes mail, works by keyboard, keeps markup as text and survives a reload", async () => {
  const markup = '<img src="data:," onerror="document.title = 1"> <b>tomatoes</b>';
  const mail = (from: string, subject: string) =>
    `From ${from} Mon May  6 2024\nFrom: ${from}\nDate: Mon, 6 May 2024 09:00:00 +0000\nSubject: ${subject}\n\n${markup}\n\n`;
  const file = (name: string, text: string) => ({
    name,
    mimeType: "text/plain",
    buffer: Buffer.from(text),
  });
  await withDevServer(join(web, "demo"), async (url) => {
    const page = await context.newPage();
    const enter = async (passphrase: string) => {
      await page.locator("#passphrase:focus").waitFor();
      await page.keyboard.type(`${passphrase}\n`);
    };
    await page.goto(url);
    await enter("sesame");
    await page.getByText("Drop mail").waitFor();
    await page.setInputFiles("#files", [
      file("box.mbox", mail("ada@example.org", "<i>Harvest</i>") + mail("lee@example.org", "Soup")),
    ]);
    await page.getByText("Added 2 messages.").waitFor();
    await page.evaluate(() => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(
        new File(['{"title": "Leeks", "body": "Sow in March"}\nnot JSON\n'], "notes.jsonl"),
      );
      document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    });
    await page.getByText("Added 1 message. Skipped 1").waitFor();

    await page.reload();
    await enter("wrong");
    await page.getByText("That is not the passphrase").waitFor();
    await enter("sesame");
    await page.getByText("3 messages in").waitFor();
    await page.keyboard.type("tomat");
    await page.getByText("2 messages in").waitFor();
    await page.locator("#facets").getByRole("button", { name: "ada@" }).press("Enter");
    await page.getByText("1 message in").waitFor();
    for (const key of ["/", "ArrowDown", "Enter"]) await page.keyboard.press(key);
    assert.equal(await page.locator("#message-subject").textContent(), "<i>Harvest</i>");
    assert.equal((await page.locator("#message-body").textContent())?.trim(), markup);
    assert.equal(await page.locator("#message-body mark").textContent(), "tomatoes");
    assert.equal(await page.locator("img, b, i").count(), 0);
  });
});

test("the demo groups by thread, takes from: and marks an opened message read", async () => {
  const mail = (from: string, id: number, subject: string, replyTo?: number) =>
    `From x Mon May  6 2024\nFrom: ${from}\nDate: Mon, 6 May 2024 09:0${id}:00 +0000\n` +
    `Message-ID: <${id}@x>\n${replyTo ? `References: <${replyTo}@x>\n` : ""}` +
    `Subject: ${subject}\n\nTomatoes\n\n`;
  const box =
    mail("Ida Berg <berg@example.org>", 1, "Harvest") +
    mail("lee@example.org", 2, "Re: Harvest", 1) +
    mail("lee@example.org", 3, "Soup");
  await withDevServer(join(web, "demo"), async (url) => {
    const page = await context.newPage();
    await page.goto(url);
    await page.locator("#passphrase").fill("sesame");
    await page.keyboard.press("Enter");
    await page.getByText("Drop mail").waitFor();
    const file = { name: "box.mbox", mimeType: "text/plain", buffer: Buffer.from(box) };
    await page.setInputFiles("#files", [file]);
    await page.getByText("3 messages in").waitFor();
    assert.deepEqual(await page.locator("#hits strong").allTextContents(), ["Soup", "Re: Harvest"]);
    await page.getByText("2 found in this thread").waitFor();

    await page.locator("#query").fill("from:IDA ");
    await page.getByText("1 message in").waitFor();
    await page.locator("#hits button").click();
    await page.locator("#message-thread .unread", { hasText: "lee@" }).waitFor();
    assert.equal(await page.locator("#message-thread .unread").count(), 1);
    await page.keyboard.press("Escape");
    await page.locator("#hits strong:not(.unread)").waitFor();
    await page.locator("#query").fill("is:unread tomatoes");
    await page.getByText("2 messages in").waitFor();
  });
});
