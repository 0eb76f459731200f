//! Charges a printed job's pages to its owner.

use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;

use lpqueue::PrintOrder;

use crate::quotas::Quotas;

/// `confirmed` is the printer's own count. Without one, the pages in `files` are counted.
pub fn charge(quotas: &Quotas, order: &PrintOrder, files: &[PathBuf], confirmed: Option<u32>) {
    let (request, plan) = (&order.request, &order.plan);
    let destination = &request.settings.destination;
    if request.is_alignment || quotas.of(destination).is_none() {
        return;
    }
    let count = |path| {
        File::open(path)
            .and_then(|it| lprender::count_pages(BufReader::new(it), plan.kind.language()))
    };
    let in_options = plan.ticket.values().copies().map_or(1, |copies| copies.count());
    let copies = request.settings.copies.count().max(in_options);
    let counted =
        || files.iter().map(|it| count(it).unwrap_or(1)).sum::<u64>().saturating_mul(copies.into());
    quotas.charge(destination, &request.owner.user, 0, confirmed.map_or_else(counted, u64::from));
}
