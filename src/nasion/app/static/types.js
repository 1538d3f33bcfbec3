// The shapes of what the server sends. app/view.py builds them.

/**
 * @typedef {object} Option A setting: one of `choices`, or else free text.
 * @property {string} name
 * @property {string} label
 * @property {string} hint
 * @property {[string, string][]} choices values with their labels
 * @property {boolean} multiline
 * @property {string} value
 */

/**
 * @typedef {object} TaskInfo
 * @property {string} name
 * @property {string} title
 * @property {string} summary
 * @property {string[]} instructions
 * @property {string} simulated how to steer the simulated person
 * @property {boolean} flashes
 * @property {Option[]} options
 * @property {{word: "good" | "weak" | "no" | "unknown", why: string}} suits
 * @property {{stage: string, label: string}[]} actions what can be started now, the recommended one first
 * @property {string} status
 * @property {string} files where the user's own pictures or clips go, and which are there
 */

/**
 * @typedef {object} Outcome How a calibration, a check or a use ended.
 * @property {string} task
 * @property {boolean} good
 * @property {string} title
 * @property {string[]} lines
 * @property {{url: string, caption: string}[]} gallery
 */

/**
 * @typedef {object} Activity
 * @property {string} task
 * @property {string} stage "calibrate", "check" or "use"
 * @property {string} paused why nothing is being shown; empty while it runs
 * @property {boolean} waiting whether it goes on by itself once the signal is back
 * @property {string} warning
 * @property {Scene} scene
 */

/**
 * What a task shows for now. Beside these, each task has fields of its own.
 * @typedef {{prompt?: string, progress?: number, choices?: string[], [field: string]: any}} Scene
 */

/**
 * @typedef {object} Step One stretch of a play. `look` is the task's own.
 * @property {number} seconds
 * @property {Record<string, any>} look
 * @property {boolean} marked whether its first frame becomes a marker
 */

/**
 * @typedef {object} State
 * @property {string} folder
 * @property {{name: string, simulated: boolean} | null} headset
 * @property {{id: string, name: string, detail: string}[] | null} streams null while they are looked for
 * @property {{name: string, title: string, settings: {name: string, hint: string}[]}[]} boards
 * @property {string} unavailable why no real headset can be connected
 * @property {Record<string, any>} lastConnection
 * @property {boolean} connecting
 * @property {string} problem
 * @property {boolean} warned
 * @property {Option[]} options
 * @property {string} receivers the address of the WebSocket for other programs
 * @property {TaskInfo[]} tasks
 * @property {Activity | null} activity
 * @property {Outcome | null} outcome
 * @property {string} text
 */

/**
 * @typedef {object} Electrode
 * @property {string} name
 * @property {string} word
 * @property {[number, number] | null} place seen from above, with the nose up; the head has radius 1
 */

/**
 * @typedef {object} Signal
 * @property {Electrode[]} electrodes
 * @property {string[]} advice
 * @property {number[][]} traces the samples since the last message, in microvolts, a row for each electrode
 * @property {number} rate of those samples
 */

/**
 * @typedef {object} Frame What a task is asked to draw.
 * @property {Scene} scene
 * @property {Record<string, any>} look of the present step; empty between plays
 * @property {number} seconds since that step's first frame
 */

/**
 * @typedef {object} TaskScript What a file in tasks/ exports.
 * @property {(stage: import("./stage.js").Stage, frame: Frame) => void} draw
 * @property {(state: State, scene: Scene) => Node | null} [panel] stands above the stage
 * @property {(steps: Step[]) => Promise<number[]>} [load] fetches what a play needs; gives the steps that are broken
 * @property {(scene: Scene) => void} [react] called with each new scene, for sounds
 * @property {() => void} [halt] called when a play ends, or the activity does
 */

export {};
