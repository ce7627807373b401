// A workflow for each request of a backlog, several at once and under one budget.
import { batch } from "phasekit";

// `run` waits for a free place and returns the run's result, whatever that is. A fork can order or filter the
// tasks here, make one wait for another, or stop early.
export default batch(import.meta, async (tasks, run) => {
  await Promise.all(tasks.map((task) => run(task)));
});
