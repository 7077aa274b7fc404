// A thousand tasks yield n times each, and count their turns.
async fn spin(n: u64) -> u64 {
    let mut turns = 0;
    while turns < n {
        tokio::task::yield_now().await;
        turns += 1;
    }
    turns
}

async fn all_turns(n: u64) -> u64 {
    let tasks: Vec<_> = (0..1000).map(|_| tokio::spawn(spin(n))).collect();
    let mut sum = 0;
    for task in tasks {
        sum += task.await.unwrap();
    }
    sum
}

// The work is a task of its own, since `main` runs outside the workers and is dearer to wake.
#[tokio::main]
async fn main() {
    let n = std::env::args().nth(1).unwrap().parse().unwrap();
    println!("{}", tokio::spawn(all_turns(n)).await.unwrap());
}
