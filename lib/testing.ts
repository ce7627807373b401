export { call, type Reply, type Script, type SeenRequest, submit } from "./testing/script.ts";
export { type ScriptedModel, scriptedModel } from "./testing/server.ts";
