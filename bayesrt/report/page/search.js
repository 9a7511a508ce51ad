// Finding a region by its name or code, whatever the order of words, case, accents and punctuation.

import { titleOf } from "./formats.js";

const folded = (text) =>
  text
    .normalize("NFKD")
    .replace(/[\p{M}'\u2019.]/gu, "")
    .toLowerCase();

export function matches(region, search) {
  const known = folded([titleOf(region), region.name, region.code].join(" "));
  const words = folded(search).match(/[\p{L}\p{N}]+/gu) ?? [search.trim()];
  return words.every((word) => known.includes(word));
}
