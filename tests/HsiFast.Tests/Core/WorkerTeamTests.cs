namespace HsiFast.Tests;

public sealed class WorkerTeamTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public void Every_block_runs_once_in_each_of_many_jobs(int workers)
    {
        using var team = new WorkerTeam(workers);
        int[] runs = new int[7];
        for (int job = 0; job < 2000; job++)
        {
            team.Run(new Job((block, _) => runs[block]++), runs.Length);
            if (job % 500 == 0)
            {
                // Lets the workers fall asleep, and moves what the job refers to.
                Thread.Sleep(5);
                GC.Collect(0);
            }
        }

        Assert.All(runs, count => Assert.Equal(2000, count));
    }

    [Fact]
    public void An_exception_in_a_worker_reaches_the_caller_and_the_team_goes_on()
    {
        using var team = new WorkerTeam(2);
        using var together = new Barrier(2);
        var failing = new Job((_, worker) =>
        {
            together.SignalAndWait();
            if (worker == 1)
            {
                throw new TimeoutException("from the worker");
            }
        });

        Assert.Equal("from the worker", Assert.Throws<TimeoutException>(() => team.Run(failing, 2)).Message);

        int blocks = 0;
        team.Run(new Job((_, _) => Interlocked.Increment(ref blocks)), 5);
        Assert.Equal(5, blocks);
    }

    [Fact]
    public unsafe void A_workspace_is_aligned_zeroed_and_as_large_as_measured()
    {
        using var measuring = Workspace.Measuring();
        _ = Lay(measuring);
        using var workspace = Workspace.Allocate(measuring.Bytes);

        nint[] pieces = Lay(workspace);

        Assert.All(pieces, piece => Assert.Equal(0, piece % 64));
        Assert.NotEqual(0, (pieces[2] - pieces[1]) % 4096);
        Assert.Equal(-1, new Span<float>((float*)pieces[2], 1 << 20).IndexOfAnyExcept(0));
        Assert.Throws<InvalidOperationException>(() => workspace.Take<byte>(1));
        Assert.Throws<InsufficientMemoryException>(() => Workspace.Allocate(1L << 50));

        static nint[] Lay(Workspace w) =>
            [(nint)w.Take<byte>(3), (nint)w.Take<float>(1 << 20), (nint)w.Take<float>(1 << 20)];
    }

    private readonly struct Job(Action<int, int> action) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> => action(block, worker);
    }
}
