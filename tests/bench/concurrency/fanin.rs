// A hundred producers send n integers each to one consumer, over a channel of capacity 256.
use tokio::sync::mpsc::{channel, Sender};

async fn produce(n: u64, to: Sender<u64>) {
    for i in 0..n {
        to.send(i).await.unwrap();
    }
}

async fn fan_in(n: u64) -> u64 {
    let (to, mut from) = channel(256);
    for _ in 0..100 {
        tokio::spawn(produce(n, to.clone()));
    }
    drop(to);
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
    println!("{}", tokio::spawn(fan_in(n)).await.unwrap());
}
