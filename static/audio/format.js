// The sound on `/voice`, as `shared/src/voice.rs` defines it.

export const SAMPLE_RATE = 16_000;
export const FRAME_SAMPLES = 320;
export const FRAME_BYTES = 2 * FRAME_SAMPLES;
export const CALL_ID_BYTES = 16;
export const FULL_SCALE = 32_767;
