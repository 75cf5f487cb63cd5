<CurveConfiguration>
  <YieldCurves>
    <YieldCurve>
      <CurveId>EUR</CurveId> <CurveDescription/> <Currency>EUR</Currency> <DiscountCurve/>
      <Segments>
        <Direct>
          <Type>Zero</Type>
          <Quotes>
            <Quote>ZERO/RATE/EUR/EUR/A365/2026-01-15</Quote>
            <Quote>ZERO/RATE/EUR/EUR/A365/2030-01-15</Quote>
            <Quote>ZERO/RATE/EUR/EUR/A365/2035-01-15</Quote>
            <Quote>ZERO/RATE/EUR/EUR/A365/2045-01-15</Quote>
          </Quotes>
          <Conventions>CONTINUOUS</Conventions>
        </Direct>
      </Segments>
    </YieldCurve>
  </YieldCurves>
  <EquityCurves>
    <EquityCurve>
      <CurveId>SHARE</CurveId> <CurveDescription/> <Currency>EUR</Currency>
      <ForecastingCurve>EUR</ForecastingCurve>
      <Type>DividendYield</Type>
      <SpotQuote>EQUITY/PRICE/SHARE/EUR</SpotQuote>
      <Quotes><Quote>EQUITY_DIVIDEND/RATE/SHARE/EUR/1Y</Quote></Quotes>
      <DayCounter>A365</DayCounter>
    </EquityCurve>
  </EquityCurves>
  <EquityVolatilities>
    <EquityVolatility>
      <CurveId>SHARE</CurveId> <CurveDescription/> <Currency>EUR</Currency>
      <Dimension>ATM</Dimension>
      <Expiries>1Y</Expiries>
    </EquityVolatility>
  </EquityVolatilities>
</CurveConfiguration>
