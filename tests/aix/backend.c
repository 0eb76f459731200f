/* A backend as a site would have written it for AIX. */

#include <IN/backend.h>
#include <IN/standard.h>
#include <stdio.h>
#include <unistd.h>

int main(void)
{
    int lines = 0;

    if (log_init() < 0)
        return EXITBAD;
    if (get_header() == ALWAYS && get_trailer() == NEVER)
        lines = put_header(NULL, 40);
    log_progress(3, 50);
    log_charge(3 * get_copies());
    sysnot(get_from(), NULL, "Load more paper", DOMAIL);
    log_status(WAITING);
    while (access("go", F_OK) != 0)
        usleep(20000);
    log_status(RUNNING);
    printf("%d lines, %d copies of job %d on %s:%s\n", lines, get_copies(), get_job_number(),
           get_queue_name(), get_device_name());
    return EXITOK;
}
