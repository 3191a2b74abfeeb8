namespace HsiFast;

/// <summary>
/// The spectra that a scene's earlier tiles were made of. A tile has few pixels, so its mean and loadings carry noise
/// of their own; the part of them that lies outside this span, and is no larger than that noise, is dropped.
/// </summary>
internal sealed unsafe class PooledLoadings(SpectralModel model, Workspace workspace)
{
    private const int MostKept = SpectralModel.MostVectors, MostRows = 2 * MostKept + 1;

    // Noise alone seldom makes a deviation this many times its expected square.
    private const double Chance = 1.5;

    // The variance below which a denoised plane says next to nothing about its loading.
    private const double Faint = 0.02;

    // The kept spectra, orthogonal and strongest first, and after them the tile's. Each has noise of about 1 a band.
    private readonly double* _rows = workspace.Take<double>((long)MostRows * model.BandCount);
    private readonly double* _turned = workspace.Take<double>((long)MostKept * model.BandCount);
    private readonly double* _gram = workspace.Take<double>(MostRows * MostRows);
    private readonly double* _squares = workspace.Take<double>(MostRows);
    private readonly double* _work = workspace.Take<double>(SymmetricEigen.WorkLength(MostRows));

    // Spectra are measured from the first tile's mean, in units of its noise.
    private readonly float* _origin = workspace.Take<float>(model.BandCount);
    private readonly float* _unit = workspace.Take<float>(model.BandCount);
    private int _kept;
    private long _pixels;

    public void Forget() => (_kept, _pixels) = (0, 0);

    /// <summary>Improves the model's mean and loadings from the earlier tiles, and adds them to those.</summary>
    /// <param name="planes">The loadings in use.</param>
    /// <param name="energies">The mean square of each denoised plane.</param>
    /// <param name="pixels">The tile's usable pixels.</param>
    [MethodImpl(Hot)]
    public void Pool(int planes, double* energies, long pixels)
    {
        int bands = model.BandCount;
        double noise = 0;
        for (int b = 0; b < bands; b++)
        {
            BandModel* band = model.Bands + b;
            if (_pixels == 0)
            {
                (_origin[b], _unit[b]) = (band->Mean, band->IsLive ? band->Noise : 0);
            }

            noise += band->IsLive ? Math.Pow(band->Scale / _unit[b], 2) : 0;
        }

        // The span has room for the tiles' means, and for the error of the first.
        int span = Math.Min(_kept, planes + 2);
        double ownShare = (double)pixels / (pixels + _pixels);
        noise *= Math.Max(1 - (double)span / model.LiveBands, 0) / (1 - ownShare);
        for (int j = 0; j <= planes; j++)
        {
            double* spectrum = _rows + (long)(_kept + j) * bands;
            double weight = Math.Sqrt(pixels * (j < planes ? energies[j] + Faint : 1));
            Read(j, planes, weight, spectrum);
            if (span > 0)
            {
                double square = Deviation(spectrum, span);
                double keep = square > Chance * noise ? Math.Max(1 - noise / square, ownShare) : ownShare;
                Move(j, planes, (keep - 1) / weight, _turned);
            }
        }

        Condense(_kept + planes + 1);
        _pixels += pixels;
    }

    // The mean follows the loadings, as one more.
    [MethodImpl(Hot)]
    private void Read(int index, int planes, double weight, double* spectrum)
    {
        for (int b = 0; b < model.BandCount; b++)
        {
            BandModel* band = model.Bands + b;
            double value = index < planes ? model.Loadings(planes)[b, index] * band->Noise : band->Mean - _origin[b];
            spectrum[b] = band->IsLive ? weight * value / _unit[b] : 0;
        }
    }

    [MethodImpl(Hot)]
    private void Move(int index, int planes, double factor, double* change)
    {
        for (int b = 0; b < model.BandCount; b++)
        {
            BandModel* band = model.Bands + b;
            if (band->IsLive && index < planes)
            {
                model.Loadings(planes)[b, index] += (float)(factor * change[b] * _unit[b] / band->Noise);
            }
            else if (band->IsLive)
            {
                band->Mean += (float)(factor * change[b] * _unit[b]);
            }
        }
    }

    /// <summary>Leaves a spectrum's part outside the span in the scratch rows; returns its square.</summary>
    private double Deviation(double* spectrum, int span)
    {
        int bands = model.BandCount;
        new Span<double>(spectrum, bands).CopyTo(new Span<double>(_turned, bands));
        for (int i = 0; i < span; i++)
        {
            double* kept = _rows + (long)i * bands;
            Doubles.AddScaled(-Doubles.Dot(kept, _turned, bands) / _squares[i], kept, _turned, bands);
        }

        return Doubles.Dot(_turned, _turned, bands);
    }

    /// <summary>Replaces all rows by their strongest principal components.</summary>
    [MethodImpl(Hot)]
    private void Condense(int count)
    {
        int bands = model.BandCount;
        for (int i = 0; i < count; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                _gram[i * count + j] = _gram[j * count + i] =
                    Doubles.Dot(_rows + (long)i * bands, _rows + (long)j * bands, bands);
            }
        }

        SymmetricEigen.Decompose(_gram, count, _squares, _work);
        for (_kept = 0; _kept < Math.Min(count, MostKept) && _squares[_kept] > 1e-12 * _squares[0]; _kept++)
        {
            double* component = _turned + (long)_kept * bands;
            new Span<double>(component, bands).Clear();
            for (int i = 0; i < count; i++)
            {
                Doubles.AddScaled(_gram[_kept * count + i], _rows + (long)i * bands, component, bands);
            }
        }

        new Span<double>(_turned, _kept * bands).CopyTo(new Span<double>(_rows, _kept * bands));
    }
}
