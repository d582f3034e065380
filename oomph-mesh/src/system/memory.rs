//! How much memory the process may still take, where the system says.

use std::path::Path;

/// The number after a key in one of the kernel's tables; none if it is `unlimited` or `max`.
fn number_after(table: &str, key: &str) -> Option<f64> {
    table.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// The limits of the process's control groups, of either version, and of every group above them.
fn group_limits(read: &impl Fn(&Path) -> String) -> Vec<f64> {
    let mut limits = Vec::new();
    for line in read(Path::new("/proc/self/cgroup")).lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => continue,
        };
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        limits.extend(
            folders.filter_map(|folder| number_after(&read(&Path::new(root).join(folder).join(file)), "")),
        );
    }
    limits
}

fn room_by(read: impl Fn(&Path) -> String) -> Option<f64> {
    let [machine, status, limits] =
        ["/proc/meminfo", "/proc/self/status", "/proc/self/limits"].map(|path| read(Path::new(path)));
    let bytes = |table: &str, key: &str| number_after(table, key).map(|kibibytes| 1024.0 * kibibytes);
    let left = |limit: Option<f64>, used: &str| Some(limit? - bytes(&status, used).unwrap_or(0.0));
    let mut rooms = vec![
        left(
            bytes(&machine, "MemTotal:").map(|memory| memory + bytes(&machine, "SwapTotal:").unwrap_or(0.0)),
            "VmRSS:",
        ),
        // The allocator reserves addresses for each thread as it goes.
        left(
            number_after(&limits, "Max address space").map(|limit| limit - (0.2 * limit).min(5e8)),
            "VmSize:",
        ),
        left(number_after(&limits, "Max data size"), "VmData:"),
    ];
    rooms.extend(group_limits(&read).into_iter().map(|limit| left(Some(limit), "VmRSS:")));
    rooms.into_iter().flatten().reduce(f64::min).map(|room| room.max(0.0))
}

/// The bytes that are left, if they are known to be fewer than those `needed`.
///
/// It heeds the machine's memory, the limits on the address space, and control groups at any depth.
pub fn memory_short_of(needed: f64) -> Option<f64> {
    // Asking costs more than a small problem does.
    let room = (needed > 3e7).then(|| room_by(|path| std::fs::read_to_string(path).unwrap_or_default()));
    room.flatten().filter(|&room| room < needed)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room(files: &[(&str, &str)]) -> Option<f64> {
        let machine = [
            ("/proc/meminfo", "MemTotal: 1000 kB\n"),
            ("/proc/self/status", "VmSize: 20 kB\nVmRSS: 10 kB\n"),
        ];
        room_by(|path| {
            files
                .iter()
                .chain(&machine)
                .find(|file| Path::new(file.0) == path)
                .map_or("", |file| file.1)
                .into()
        })
    }

    #[test]
    fn the_least_of_all_limits_counts() {
        assert_eq!(room(&[]), Some(990.0 * 1024.0));
        let limits =
            "Max data size  unlimited  unlimited  bytes\nMax address space  51200  unlimited  bytes\n";
        assert_eq!(room(&[("/proc/self/limits", limits)]), Some(20.0 * 1024.0));
        let nested = [
            ("/proc/self/cgroup", "0::/jobs/mine/step\n"),
            ("/sys/fs/cgroup/jobs/mine/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "40960\n"),
        ];
        assert_eq!(room(&nested), Some(30.0 * 1024.0));
        let first_version = [
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/slurm/job\n"),
            ("/sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes", "20480\n"),
        ];
        assert_eq!(room(&first_version), Some(10.0 * 1024.0));
    }
}
