namespace AdaptiveFd;

/// <summary>An approximate inverse of the Jacobians of one mesh.</summary>
internal interface IPreconditioner : IDisposable
{
    /// <summary>The share of the error that one application is expected to leave, at most.</summary>
    double Contraction { get; }

    /// <summary>How far a Newton step should reduce its error, given what <see cref="Prepare"/> costs.</summary>
    double Forcing { get; }

    /// <summary>Takes in the Jacobian as it now is.</summary>
    void Prepare(Uniforms uniforms);

    /// <summary><c>z ≈ scale·J⁻¹(b − J x)</c>, which is 0 at given entries.</summary>
    void Correct(double[] x, double scale, float[] z);
}
