import path from "node:path";
import { BadReport, readReport } from "./report-files.ts";

export interface Element {
  tag: string;
  attributes: Record<string, string | undefined>;
  children: Element[];
  text: string;
}

/** One key is the tag, with the children as its value. Text is under `#text`, and attributes are under `:@`. */
type Parsed = Record<string, unknown>;

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };

/** The root element of a report. A file that was cut short is refused. */
export async function readXml(file: string): Promise<Element> {
  const { XMLParser } = await import("fast-xml-parser");
  const text = readReport(file);
  const parser = new XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: "",
    ignoreDeclaration: true,
    ignorePiTags: true,
    parseTagValue: false,
    cdataPropName: "#cdata",
    // A report has no use for entities of its own, and they can expand without end.
    processEntities: false,
  });
  try {
    const [root] = elementOf("", parser.parse(text), {}).children;
    const ending = text
      .slice(-2000)
      .replace(/<!--[\s\S]*?-->/g, "")
      .trimEnd();
    if (root && (ending.endsWith(`</${root.tag}>`) || (!root.children.length && ending.endsWith("/>")))) return root;
  } catch {
    // Refused below, like one that lacks its end.
  }
  throw new BadReport(`the report ${path.basename(file)} is cut short or is not XML`);
}

function elementOf(tag: string, nodes: Parsed[], attributes: Record<string, string>): Element {
  const element: Element = { tag, attributes, children: [], text: "" };
  for (const name in attributes) attributes[name] = decode(attributes[name] ?? "");
  for (const node of nodes) {
    const key = Object.keys(node)[0] ?? "";
    if (key === "#text") element.text += decode(String(node[key]));
    else if (key === "#cdata") element.text += (node[key] as Parsed[])[0]?.["#text"] ?? "";
    else element.children.push(elementOf(key, node[key] as Parsed[], (node[":@"] ?? {}) as Record<string, string>));
  }
  return element;
}

function decode(text: string): string {
  return text.replace(/&(?:(\w+)|#(x[\da-f]{1,5}|\d{1,6}));/gi, (whole, name?: string, code?: string) => {
    if (code) return String.fromCodePoint(Number(`0${code}`));
    return name && Object.hasOwn(ENTITIES, name) ? (ENTITIES[name] ?? whole) : whole;
  });
}

/** Every element with this tag under `parent`, at any depth. */
export function descendants(parent: Element, tag: string): Element[] {
  return parent.children.flatMap((child) => (child.tag === tag ? child : descendants(child, tag)));
}
