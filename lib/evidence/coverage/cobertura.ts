import path from "node:path";
import { descendants, readXml } from "../runners/xml.ts";
import type { Format } from "./format.ts";

export const cobertura: Format = {
  // Clover has the same root element, without this attribute.
  start: /<coverage\s[^>]*line-rate=/,
  async read(file) {
    const root = await readXml(file);
    const sources = descendants(root, "source").map(({ text }) => text);
    return descendants(root, "class").map((element) => {
      const name = element.attributes.filename ?? "";
      return {
        paths: [...sources.map((source) => path.join(source, name)), name],
        lines: descendants(element, "line").map(({ attributes }) => [
          Number(attributes.number),
          Number(attributes.hits) > 0,
        ]),
      };
    });
  },
};
