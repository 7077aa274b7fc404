// 64 tasks each build and count n unshared trees of depth 14.
struct Node(Tree, Tree);
type Tree = Option<Box<Node>>; // a leaf is None

fn build(depth: u32) -> Tree {
    (depth > 0).then(|| Box::new(Node(build(depth - 1), build(depth - 1))))
}

fn count(tree: &Tree) -> u64 {
    tree.as_ref().map_or(1, |node| 1 + count(&node.0) + count(&node.1))
}

async fn grow(n: u64) -> u64 {
    (0..n).map(|_| count(&build(14))).sum()
}

async fn forest(n: u64) -> u64 {
    let tasks: Vec<_> = (0..64).map(|_| tokio::spawn(grow(n))).collect();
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
    println!("{}", tokio::spawn(forest(n)).await.unwrap());
}
