type Schema = Record<string, unknown>;

const KEPT = ["type", "description", "enum", "const"];

/**
 * A schema as OpenAI's strict mode wants it: every field required, an optional one nullable, and no other allowed.
 * There is none for a schema that leaves fields open.
 */
export function strictSchema(schema: Schema): Schema | undefined {
  const strict: Schema = Object.fromEntries(Object.entries(schema).filter(([keyword]) => KEPT.includes(keyword)));
  const choices = schema.anyOf ?? schema.oneOf;
  if (Array.isArray(choices)) {
    const anyOf = choices.map(strictSchema);
    return anyOf.every(Boolean) ? { ...strict, anyOf } : undefined;
  }
  if (schema.type === "array") {
    const items = strictSchema(Object(schema.items));
    return items && { ...strict, items };
  }
  if (schema.type !== "object") return schema.type ? strict : undefined;
  if (schema.additionalProperties) return undefined;

  const properties: Schema = {};
  for (const [name, field] of Object.entries<Schema>(Object(schema.properties))) {
    const inner = strictSchema(field);
    if (!inner) return undefined;
    const required = Array.isArray(schema.required) && schema.required.includes(name);
    properties[name] = required ? inner : { anyOf: [inner, { type: "null" }] };
  }
  return { ...strict, properties, required: Object.keys(properties), additionalProperties: false };
}
