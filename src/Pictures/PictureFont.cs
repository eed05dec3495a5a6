using System.Reflection;
using ScottPlot;
using SkiaSharp;

namespace AdaptiveFd.Pictures;

/// <summary>
/// The font of all pictures. It is built in, so they look the same on every machine, and have text on all.
/// </summary>
internal sealed class PictureFont : IFontResolver
{
    private const string Name = "Inter";

    private static readonly Lazy<SKTypeface> Regular = new(Install);

    /// <summary>A plot that uses the font.</summary>
    public static Plot NewPlot()
    {
        _ = Regular.Value;
        return new Plot();
    }

    /// <summary>The name of this font, or of the one on the machine that has the most letters of a text.</summary>
    public static string For(string text) => Regular.Value.ContainsGlyphs(text)
        ? Name
        : SKFontManager.Default.FontFamilies.Order(StringComparer.Ordinal).Prepend(Name)
            .MaxBy(family => Named(family).GetGlyphs(text).Count(glyph => glyph != 0))!;

    public SKTypeface CreateTypeface(string fontName, bool bold, bool italic) => Named(fontName);

    public SKTypeface CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing spacing) =>
        Named(fontName);

    private static SKTypeface Named(string name) =>
        (name == Name ? null : SKFontManager.Default.MatchFamily(name)) ?? Regular.Value;

    // The package holds its TrueType files whole, one after another. Each begins with its version and its first table's
    // tag.
    private static SKTypeface Install()
    {
        using Stream stream = Assembly.GetExecutingAssembly().GetManifestResourceStream("fonts")!;
        byte[] bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        for (int at = 0; at < bytes.Length - 16; at++)
        {
            if (bytes.AsSpan(at) is not [0, 1, 0, 0, 0, > 8 and < 32, _, _, _, _, _, _, >= (byte)'A' and <= (byte)'Z',
                >= (byte)'A' and <= (byte)'Z', ..]
                || SKTypeface.FromData(SKData.CreateCopy(bytes.AsSpan(at)))
                is not { FontWeight: (int)SKFontStyleWeight.Normal } typeface)
            {
                continue;
            }

            Fonts.FontResolvers.Insert(0, new PictureFont());
            Fonts.Default = Name;
            return typeface;
        }

        throw new InvalidDataException("The built-in font is missing.");
    }
}
