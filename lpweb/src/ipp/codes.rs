//! The operations that the server has: RFC 8011's, the PWG's, and from 0x4000 on CUPS's.

macro_rules! operations {
    ($($name:ident = $code:literal,)*) => {
        /// What a request asks for.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Operation {
            $($name = $code,)*
        }

        impl Operation {
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

operations! {
    PrintJob = 0x02,
    ValidateJob = 0x04,
    CreateJob = 0x05,
    SendDocument = 0x06,
    CancelJob = 0x08,
    GetJobAttributes = 0x09,
    GetJobs = 0x0a,
    GetPrinterAttributes = 0x0b,
    HoldJob = 0x0c,
    ReleaseJob = 0x0d,
    RestartJob = 0x0e,
    PausePrinter = 0x10,
    ResumePrinter = 0x11,
    PurgeJobs = 0x12,
    SetJobAttributes = 0x14,
    HoldNewJobs = 0x25,
    ReleaseHeldNewJobs = 0x26,
    CancelJobs = 0x38,
    CancelMyJobs = 0x39,
    CloseJob = 0x3b,
    IdentifyPrinter = 0x3c,
    GetDefault = 0x4001,
    GetPrinters = 0x4002,
    SetPrinter = 0x4003,
    DeletePrinter = 0x4004,
    GetClasses = 0x4005,
    SetClass = 0x4006,
    DeleteClass = 0x4007,
    AcceptJobs = 0x4008,
    RejectJobs = 0x4009,
    SetDefault = 0x400a,
    GetDevices = 0x400b,
    GetPpds = 0x400c,
    MoveJob = 0x400d,
    GetPpd = 0x400f,
}

impl Operation {
    pub fn of(code: u16) -> Option<Self> {
        Self::ALL.iter().copied().find(|operation| *operation as u16 == code)
    }

    pub fn makes_jobs(self) -> bool {
        matches!(self, Self::PrintJob | Self::CreateJob | Self::SendDocument | Self::CloseJob)
    }

    /// It tells no more than `lpstat` tells every user of this machine.
    pub fn only_describes_queues(self) -> bool {
        use Operation::*;
        matches!(
            self,
            GetPrinterAttributes | GetDefault | GetPrinters | GetClasses | GetPpd | GetPpds
        )
    }

    pub fn administers(self) -> bool {
        use Operation::*;
        matches!(
            self,
            PausePrinter
                | ResumePrinter
                | PurgeJobs
                | HoldNewJobs
                | ReleaseHeldNewJobs
                | CancelJobs
                | SetPrinter
                | DeletePrinter
                | SetClass
                | DeleteClass
                | AcceptJobs
                | RejectJobs
                | SetDefault
                | GetDevices
        )
    }
}
