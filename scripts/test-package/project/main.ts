import { Album, Track } from "./entities.js";
import { exercise } from "./exercise.js";

void exercise({ Album, Track }).then(console.log);
