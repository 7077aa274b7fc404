// Each task spawns ten until there are n leaves, and sums their numbers.
use std::future::Future;

fn skynet(first: u64, size: u64) -> impl Future<Output = u64> + Send {
    async move {
        if size == 1 {
            return first;
        }
        let parts = size.min(10);
        let tasks: Vec<_> = (0..parts)
            .map(|i| {
                let (from, to) = (i * size / parts, (i + 1) * size / parts);
                tokio::spawn(skynet(first + from, to - from))
            })
            .collect();
        let mut sum = 0;
        for task in tasks {
            sum += task.await.unwrap();
        }
        sum
    }
}

// The work is a task of its own, since `main` runs outside the workers and is dearer to wake.
#[tokio::main]
async fn main() {
    let n = std::env::args().nth(1).unwrap().parse().unwrap();
    println!("{}", tokio::spawn(skynet(0, n)).await.unwrap());
}
