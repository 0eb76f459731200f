//! The operations that the server has.

pub const PRINT_JOB: u16 = 0x02;
pub const VALIDATE_JOB: u16 = 0x04;
pub const CREATE_JOB: u16 = 0x05;
pub const SEND_DOCUMENT: u16 = 0x06;
pub const CANCEL_JOB: u16 = 0x08;
pub const GET_JOB_ATTRIBUTES: u16 = 0x09;
pub const GET_JOBS: u16 = 0x0a;
pub const GET_PRINTER_ATTRIBUTES: u16 = 0x0b;
pub const HOLD_JOB: u16 = 0x0c;
pub const RELEASE_JOB: u16 = 0x0d;

pub const OPERATIONS: [u16; 10] = [
    PRINT_JOB,
    VALIDATE_JOB,
    CREATE_JOB,
    SEND_DOCUMENT,
    CANCEL_JOB,
    GET_JOB_ATTRIBUTES,
    GET_JOBS,
    GET_PRINTER_ATTRIBUTES,
    HOLD_JOB,
    RELEASE_JOB,
];
