// n integers go through four stages that add 1, over channels of capacity 256, and are summed.
use tokio::sync::mpsc::{channel, Receiver, Sender};

async fn count(n: u64, to: Sender<u64>) {
    for i in 0..n {
        to.send(i).await.unwrap();
    }
}

async fn add_one(mut from: Receiver<u64>, to: Sender<u64>) {
    while let Some(x) = from.recv().await {
        to.send(x + 1).await.unwrap();
    }
}

async fn pipeline(n: u64) -> u64 {
    let (first, mut from) = channel(256);
    tokio::spawn(count(n, first));
    for _ in 0..4 {
        let (to, next) = channel(256);
        tokio::spawn(add_one(from, to));
        from = next;
    }
    let mut sum = 0;
    while let Some(x) = from.recv().await {
        sum += x;
    }
    sum
}

// The work is a task of its own, since `main` runs outside the workers and is dearer to wake.
#[tokio::main]
async fn main() {
    let n = std::env::args().nth(1).unwrap().parse().unwrap();
    println!("{}", tokio::spawn(pipeline(n)).await.unwrap());
}
