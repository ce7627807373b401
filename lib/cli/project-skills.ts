import path from "node:path";
import { Layer } from "../layer/layer.ts";
import { type Catalogue, loadCatalogue } from "../layer/skills/catalogue.ts";
import { openRepository } from "../workspace/repository.ts";

export interface Whereabouts {
  repo?: string;
  layer?: string;
}

/** The layer and the skills of the repository that `--repo` and `--layer` point at. */
export async function openProject({
  repo = ".",
  layer: given,
}: Whereabouts): Promise<{ root: string; layer: Layer; catalogue: Catalogue }> {
  const { root, git } = await openRepository(repo, process.env);
  const layer = new Layer(root, given && path.resolve(given));
  return { root, layer, catalogue: await loadCatalogue({ git, layerDir: layer.dir, env: process.env }) };
}
