namespace HsiFast;

/// <summary>
/// The steps of one line: a rough robust fit of every pixel, a second fit with what its neighbours say, and a small
/// move of the model. A strip of sixteen columns is one block of work, and all sums are made by one worker.
/// </summary>
internal sealed unsafe class LineEngine
{
    public const int MostColumns = 1 << 20, MostBands = 1 << 14, MostSamples = 1 << 26;

    private const int Width = PixelBlock.Width;
    private const int LeastPrimingPixels = 256;

    private readonly int _columns, _bands, _strips;
    private readonly LineScreen _screen;
    private readonly OnlineModel _learner;
    private readonly DetectorOffsets _detector;
    private readonly CausalPrior _prior;
    private readonly PixelFit[] _fits;
    private readonly StripComposer[] _composers;
    private readonly float* _weights, _noRowOffsets;
    private LineView _input, _output;
    private StripChoice _learned;
    private bool _learns, _restores;
    private long _turn;

    public LineEngine(int columns, int bands, LineDenoiserOptions options, Workspace workspace)
    {
        (_columns, _bands, _strips) = (columns, bands, PixelBlock.Pad(columns) / Width);
        _screen = new LineScreen(columns, bands, options, workspace);
        _learner = new OnlineModel(columns, bands, options.Horizon, workspace);
        _detector = new DetectorOffsets(columns, bands, workspace);
        _prior = new CausalPrior(columns, bands, workspace);
        _fits = [.. Enumerable.Range(0, options.Threads).Select(_ => new PixelFit(bands, workspace))];
        _composers = [.. _fits.Select(_ => new StripComposer(bands, options, workspace))];
        _weights = LineScreen.TakeLine(workspace, columns, bands);
        _noRowOffsets = workspace.Take<float>(bands);
    }

    private enum Step
    {
        Copy,
        RoughFit,
        FinalFit,
    }

    public bool IsLearning => _learner.IsLearning;

    public SpectralModel Model => _learner.Model;

    public void Reset()
    {
        _screen.Reset();
        _learner.Reset();
        _detector.Reset();
        _prior.Reset();
        _turn = 0;
    }

    /// <summary>Takes a line. The output may be the default view, for none.</summary>
    [MethodImpl(Hot)]
    public LineStatus Push(LineView input, LineView output, WorkerTeam team)
    {
        (_input, _output) = (input, output);
        LineStatus status = default;
        Lanes.Run(new Pushing(this, team, &status));
        return status;
    }

    public void Prime(LineView first, int lines, WorkerTeam team)
    {
        int learned;
        do
        {
            learned = 0;
            for (int line = 0; line < lines; line++)
            {
                learned += Push(first.After(line), default, team) == LineStatus.Skipped ? 0 : 1;
            }
        }
        while (IsLearning && _learner.HasStarted && (long)learned * _columns >= LeastPrimingPixels && learned > 1);
    }

    public void GetNoise(Span<float> noise)
    {
        for (int band = 0; band < _bands; band++)
        {
            noise[band] = _learner.Knows(band) ? Model.Bands[band].Noise : 0;
        }
    }

    [MethodImpl(Hot)]
    public void GetOffsets(Span<float> offsets)
    {
        for (int column = 0, at = 0; column < _columns; column++)
        {
            for (int band = 0; band < _bands; band++)
            {
                offsets[at++] = !_learner.Knows(band) ? 0
                    : _screen.IsDead(column, band) ? float.NaN
                    : _detector.Offsets(column / Width)[band * Width + column % Width];
            }
        }
    }

    [MethodImpl(Hot)]
    private LineStatus Push<V>(WorkerTeam team)
        where V : unmanaged, ILane<V>
    {
        if (_input.IsUniform())
        {
            return PassThrough(LineStatus.Skipped, team);
        }

        team.Run(new Job(this, Step.RoughFit), _strips);
        (int present, int fresh) = _screen.Conclude();
        if (present == 0 || (!_learner.HasStarted && fresh == 0))
        {
            return PassThrough(LineStatus.Skipped, team);
        }

        if (!_learner.HasStarted)
        {
            _learner.Gather(_screen, team);
            return PassThrough(LineStatus.Learning, team);
        }

        _prior.CloseGaps(Model.Rank, _screen.Present);
        (_restores, _learns) = (!IsLearning, fresh > 0 && !IsDark<V>());
        _learned = new StripChoice(_strips, OnlineModel.MostStrips, _turn);
        if (_learns)
        {
            _prior.Learn<V>(Model.Rank, _learned, _screen.Present, _learner.Forgetting.Memory);
        }

        team.Run(new Job(this, Step.FinalFit), 1 + _strips);
        if (!_learns)
        {
            _prior.Advance(Model.Rank);
            return LineStatus.Skipped;
        }

        var decided = new StripChoice(_strips, Math.Max(8, _strips / 8), _turn++);
        for (int i = 0; i < decided.Count && Model.Rank > 1; i++)
        {
            _detector.Decide<V>(decided[i], Model);
        }

        _learner.Update<V>(_screen, _prior, team);
        return _restores ? LineStatus.Restored : LineStatus.Learning;
    }

    [MethodImpl(Inline)]
    private LineStatus PassThrough(LineStatus status, WorkerTeam team)
    {
        team.Run(new Job(this, Step.Copy), _output.Exists ? _strips : 0);
        return status;
    }

    // A closed shutter: the scene had contrast, and this line has none and is as dark as anything that was seen.
    [MethodImpl(Hot)]
    private bool IsDark<V>()
        where V : unmanaged, ILane<V>
    {
        if (_columns < 8 || Model.Rank == 0 || Model.Variances[0] < 16 || _prior.Contrast() > 3)
        {
            return false;
        }

        float* samples = _composers[0].Scratch;
        _screen.Mask<V>((_strips - 1) / 2, samples);
        int dark = 0, bright = 0;
        for (int at = 0; at < _bands * Width; at++)
        {
            BandModel* band = Model.Bands + at / Width;
            float level = (samples[at] - band->Low) * band->Gain;
            (dark, bright) = (dark + (level <= 4 ? 1 : 0), bright + (level > 4 ? 1 : 0));
        }

        return dark > 3 * bright;
    }

    [MethodImpl(Inline)]
    private void Whiten<V>(int strip, PixelFit fit)
        where V : unmanaged, ILane<V>
    {
        _screen.Mask<V>(strip, fit.Samples.Raw);
        CopyBlock<V>(_detector.Offsets(strip), fit.Samples.ColumnOffsets);
        fit.Samples.Whiten<V>(Model, _noRowOffsets);
    }

    [MethodImpl(Inline)]
    private void CopyBlock<V>(float* source, float* destination)
        where V : unmanaged, ILane<V>
    {
        for (nint at = 0, end = (nint)_bands * Width; at < end; at += V.Count)
        {
            V.Load(source + at).Store(destination + at);
        }
    }

    [MethodImpl(Hot)]
    private void FitRoughly<V>(int strip, int worker)
        where V : unmanaged, ILane<V>
    {
        PixelFit fit = _fits[worker];
        _input.Read<V>(strip, _screen.Raw(strip), _composers[worker].Scratch);
        _screen.Inspect<V>(strip);
        if (_learner.HasStarted)
        {
            Whiten<V>(strip, fit);
            CausalPrior.Weak(Model, fit);
            fit.GuessWeights<V>(Model);
            fit.Run<V>(Model);
            CopyBlock<V>(fit.Weights, _weights + LineScreen.BlockStart(strip, _bands));
            _prior.KeepRough<V>(strip, Model.Rank, fit);
        }
    }

    [MethodImpl(Hot)]
    private void FitFinally<V>(int strip, int worker)
        where V : unmanaged, ILane<V>
    {
        (PixelFit fit, StripComposer composer) = (_fits[worker], _composers[worker]);
        Whiten<V>(strip, fit);
        _prior.Predict<V>(strip, Model.Rank, fit);
        CopyBlock<V>(_weights + LineScreen.BlockStart(strip, _bands), fit.Weights);
        fit.Run<V>(Model);
        _prior.KeepFinal<V>(strip, Model.Rank, fit);
        if (_output.Exists)
        {
            if (_restores)
            {
                composer.Compose<V>(strip, _learner, fit, _screen, _output.IsWhole);
            }

            _output.Write<V>(strip, _restores ? composer.Restored : _screen.Raw(strip), composer.Scratch);
        }

        if (_learns && Model.Rank > 0)
        {
            _detector.Add<V>(strip, Model, fit, (float)Math.Max(_learner.Forgetting.Decay, 0.85));
        }
    }

    // Block 0 is all the strips that are learned from, in order.
    [MethodImpl(Hot)]
    private void RunFinalBlock<V>(int block, int worker)
        where V : unmanaged, ILane<V>
    {
        for (int i = 0; block == 0 && _learns && i < _learned.Count; i++)
        {
            FitFinally<V>(_learned[i], worker);
            _learner.Add<V>(_fits[worker]);
        }

        if (block > 0 && !(_learns && _learned.Contains(block - 1)))
        {
            FitFinally<V>(block - 1, worker);
        }
    }

    private readonly struct Job(LineEngine engine, Step step) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            if (step == Step.RoughFit)
            {
                engine.FitRoughly<V>(block, worker);
            }
            else if (step == Step.FinalFit)
            {
                engine.RunFinalBlock<V>(block, worker);
            }
            else
            {
                StripComposer composer = engine._composers[worker];
                engine._input.Read<V>(block, composer.Restored, composer.Scratch);
                engine._output.Write<V>(block, composer.Restored, composer.Scratch);
            }
        }
    }

    private readonly struct Pushing(LineEngine engine, WorkerTeam team, LineStatus* status) : ILaneKernel
    {
        [MethodImpl(Inline)]
        public void Run<V>()
            where V : unmanaged, ILane<V> => *status = engine.Push<V>(team);
    }
}
