// Loaded before the CLI. If its output goes to the file that stands for the screen, it prints as on a terminal.
import { fstatSync, statSync } from 'node:fs';

const screen = process.env.SCREEN_FILE;
if (screen && fstatSync(1).ino === statSync(screen).ino) process.stdout.isTTY = true;
