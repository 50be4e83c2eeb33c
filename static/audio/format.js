// The sound on `/voice`, as `shared/src/voice.rs` defines it.

export const SAMPLE_RATE = 16_000;
export const FRAME_SAMPLES = 320;
export const FRAME_MS = 20;
export const FULL_SCALE = 32_767;
/** A frame is quiet if no sample is louder than this. */
export const QUIET = 200;
/** The sound names a call by this many bytes at the end of its ID. */
export const CALL_TAG_BYTES = 4;
