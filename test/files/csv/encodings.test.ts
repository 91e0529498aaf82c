import { t } from "rowcast";
import { readRows } from "rowcast/files";
import { expect, test } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { csv, inPieces } from "../sources.ts";

const names = (source: Parameters<typeof readRows>[1], encoding?: string) =>
  readRows(t.text().named("name"), source, { encoding });
const bytes = (text: string) => Buffer.from(text, "latin1");
const TEXT = "name\r\nCafé €5 😀\r\n";

test.each([
  ["UTF-8", csv(TEXT)],
  ["UTF-8 with a mark", csv(`\ufeff${TEXT}`)],
  ["UTF-8 with two marks", csv(`\ufeff\ufeff${TEXT}`)],
  ["UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
  ["UTF-16 without a mark", Buffer.from(TEXT, "utf16le")],
  ["big-endian UTF-16 without a mark", Buffer.from(TEXT, "utf16le").swap16()],
  ["UTF-32", Buffer.from(Uint32Array.from(`\ufeff${TEXT}`, (character) => character.codePointAt(0)!).buffer)],
])("%s gives the same text, however the bytes are cut", async (_, file) => {
  expect(await names(file)).toEqual(["Café €5 😀"]);
  for (const size of [1, 2, 3]) expect(await names(inPieces(file, size))).toEqual(["Café €5 😀"]);
});

test("Windows-1252 is recognised, with its euro sign and quotes", async () => {
  const file = bytes("name\nCaf\xe9 \x805 \x93Gr\xf6\xdfe\x94\n\xe6\xf8\xe5 \xa31 2\xbd\xd73\nCaf\xe9");
  const expected = ["Café €5 “Größe”", "æøå £1 2½×3", "Café"];
  expect(await names(file)).toEqual(expected);
  expect(await names(inPieces(file, 1))).toEqual(expected);
});

test("Windows-1252 is recognised when its first accent comes late in the file", async () => {
  expect((await names(bytes(`name\n${"plain\n".repeat(30_000)}M\xfcller\n`))).at(-1)).toBe("Müller");
});

test.each([
  ["windows-1251", "\xcf\xf0\xe8\xe2\xe5\xf2", "Привет"],
  ["shift_jis", "\x93\xfa\x96\x7b\x8c\xea\x82\xc5\x82\xb7", "日本語です"],
  ["shift_jis", "\x83\x4a\x83\x69\x83\x5f", "カナダ"],
  ["cp949", "\xb9\xab\xbb\xaa\xb4\xb9", "무빽뉩"],
  ["gbk", "\xb1\xb1\xbe\xa9", "北京"],
  ["windows-1254", "Ay\xfee Y\xfdlmaz", "Ayşe Yılmaz"],
  ["windows-1250", "Dvo\xf8\xe1k", "Dvořák"],
  ["windows-1250", "Micha\xb3", "Michał"],
  ["cp850", "K\x94ln", "Köln"],
  ["cp850", "M\x81ller", "Müller"],
  ["macintosh", "cr\x8eme", "créme"],
  ["windows-1250", "Wa\xb3\xeasa Ma\xb3a", "Wałęsa Mała"],
])("%s is not taken for Windows-1252, and is read with the option", async (encoding, text, expected) => {
  const file = bytes(`name\nplain\n${text}\n`);
  const error = await rejectionOf(names(file));
  expect(error.code).toBe("FILE_AMBIGUOUS");
  expect(error.message).toMatch(/^Line 3 .*"encoding"/);
  await expect(names(inPieces(file, 1))).rejects.toThrow('"encoding"');
  expect(await names(file, encoding)).toEqual(["plain", expected]);
});

test("a file that mixes two encodings is refused with its line", async () => {
  await expect(names(bytes("name\nCaf\xc3\xa9\nCaf\xe9\n"))).rejects.toThrow(
    "Line 3 has bytes that are not UTF-8",
  );
  await expect(names(bytes("name\nCaf\xe9\nCaf\xc3\xa9\n"))).rejects.toThrow(
    "Line 3 is UTF-8, though text before it is not",
  );
});

test("a file that ends inside a character is refused", async () => {
  await expect(names(bytes("name\n\xc3\xa9\xc3"))).rejects.toThrow("Line 2 has bytes that are not UTF-8");
  await expect(names(bytes("\xff\xfen\0a\0m\0e\0\n\0x"))).rejects.toThrow(
    "Line 2 has bytes that are not utf-16le",
  );
});

test("a stated encoding is held to, and an unknown one is refused", async () => {
  await expect(names(bytes("name\nCaf\xe9\n"), "utf-8")).rejects.toThrow("not UTF-8");
  await expect(names(csv(TEXT), "klingon")).rejects.toMatchObject({ code: "INVALID_OPTION" });
});

test("Western words and signs are not taken for another code page", async () => {
  const lines = [
    "Ação põe SÃO",
    "Ærø Åå Þórður",
    "où così l·l Muñoz",
    "¿Él? Nº 1ª «Été»",
    "25°C µg/m³ ±5 £3bn Ø12 Nestlé®",
  ];
  expect(await names(inPieces(bytes(`name\n${lines.join("\n")}`), 3))).toEqual(lines);
});

test("UTF-16 that is named without its byte order is held to as strictly", async () => {
  const file = Buffer.from("name\nCafé", "utf16le").swap16();
  expect(await names(file, "utf-16")).toEqual(["Café"]);
  await expect(names(file.subarray(0, -1), "utf-16")).rejects.toThrow("Line 2 has bytes that are not");
});

test("an encoding's rules hold however its name is spelled", async () => {
  for (const name of ["latin_1", "ISO_8859-1:1987", "iso8859_1"])
    expect(await names(bytes("name\n\x805\n"), name)).toEqual(["€5"]);
  for (const name of ["utf_8_sig", "UTF 8", "cp65001"])
    expect(await names(csv("name\né\n"), name)).toEqual(["é"]);
  const halfPair = Buffer.from("name\n\ud83d\n", "utf16le");
  expect((await rejectionOf(names(halfPair, "utf_16_le"))).code).toBe("FILE_MALFORMED");
  expect((await rejectionOf(names(bytes("n\0\0\0\x3d\xd8\0\0"), "utf-32le"))).code).toBe("FILE_MALFORMED");
  expect((await rejectionOf(names(csv("name\n"), "base-64"))).code).toBe("INVALID_OPTION");
});
