/* The exit codes of a backend. Their values are sysvlp's own: use the names. */

#ifndef IN_STANDARD_H
#define IN_STANDARD_H

#define EXITOK 0      /* The job is done. */
#define EXITBAD 64    /* A flag or file is unusable; the device goes down. */
#define EXITERROR 65  /* Run the job again; the third time, the device goes down. */
#define EXITFATAL 66  /* The printer needs attention; the device goes down. */
#define EXITSIGNAL 67 /* The backend ended on SIGTERM. */
#define EXITWARN 68   /* The job is over, and its submitter gets a message. */
#define EXITJOB 69    /* The job has failed; the queue goes on. */

#ifndef TRUE
#define TRUE 1
#endif
#ifndef FALSE
#define FALSE 0
#endif

#endif
