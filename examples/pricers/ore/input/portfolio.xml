<Portfolio>
  <Trade id="payer_5y">
    <TradeType>Swap</TradeType>
    <Envelope><CounterParty>BANK</CounterParty></Envelope>
    <SwapData>
      <LegData>
        <LegType>Fixed</LegType> <Payer>true</Payer> <Currency>EUR</Currency>
        <Notionals><Notional>20000000</Notional></Notionals> <DayCounter>30/360</DayCounter>
        <FixedLegData><Rates><Rate>0.024</Rate></Rates></FixedLegData>
        <ScheduleData><Rules>
          <StartDate>2025-02-17</StartDate> <EndDate>2030-02-17</EndDate> <Tenor>1Y</Tenor>
          <Calendar>TARGET</Calendar> <Convention>MF</Convention>
        </Rules></ScheduleData>
      </LegData>
      <LegData>
        <LegType>Floating</LegType> <Payer>false</Payer> <Currency>EUR</Currency>
        <Notionals><Notional>20000000</Notional></Notionals> <DayCounter>A360</DayCounter>
        <FloatingLegData><Index>EUR-EURIBOR-6M</Index></FloatingLegData>
        <ScheduleData><Rules>
          <StartDate>2025-02-17</StartDate> <EndDate>2030-02-17</EndDate> <Tenor>6M</Tenor>
          <Calendar>TARGET</Calendar> <Convention>MF</Convention>
        </Rules></ScheduleData>
      </LegData>
    </SwapData>
  </Trade>
  <Trade id="receiver_15y">
    <TradeType>Swap</TradeType>
    <Envelope><CounterParty>BANK</CounterParty></Envelope>
    <SwapData>
      <LegData>
        <LegType>Fixed</LegType> <Payer>false</Payer> <Currency>EUR</Currency>
        <Notionals><Notional>10000000</Notional></Notionals> <DayCounter>30/360</DayCounter>
        <FixedLegData><Rates><Rate>0.028</Rate></Rates></FixedLegData>
        <ScheduleData><Rules>
          <StartDate>2025-02-17</StartDate> <EndDate>2040-02-17</EndDate> <Tenor>1Y</Tenor>
          <Calendar>TARGET</Calendar> <Convention>MF</Convention>
        </Rules></ScheduleData>
      </LegData>
      <LegData>
        <LegType>Floating</LegType> <Payer>true</Payer> <Currency>EUR</Currency>
        <Notionals><Notional>10000000</Notional></Notionals> <DayCounter>A360</DayCounter>
        <FloatingLegData><Index>EUR-EURIBOR-6M</Index></FloatingLegData>
        <ScheduleData><Rules>
          <StartDate>2025-02-17</StartDate> <EndDate>2040-02-17</EndDate> <Tenor>6M</Tenor>
          <Calendar>TARGET</Calendar> <Convention>MF</Convention>
        </Rules></ScheduleData>
      </LegData>
    </SwapData>
  </Trade>
  <Trade id="short_put">
    <TradeType>EquityOption</TradeType>
    <Envelope><CounterParty>BANK</CounterParty></Envelope>
    <EquityOptionData>
      <OptionData>
        <LongShort>Short</LongShort> <OptionType>Put</OptionType> <Style>European</Style>
        <Settlement>Cash</Settlement> <ExerciseDates><ExerciseDate>2025-07-15</ExerciseDate></ExerciseDates>
      </OptionData>
      <Name>SHARE</Name> <Currency>EUR</Currency> <Strike>90</Strike> <Quantity>30000</Quantity>
    </EquityOptionData>
  </Trade>
  <Trade id="long_call">
    <TradeType>EquityOption</TradeType>
    <Envelope><CounterParty>BANK</CounterParty></Envelope>
    <EquityOptionData>
      <OptionData>
        <LongShort>Long</LongShort> <OptionType>Call</OptionType> <Style>European</Style>
        <Settlement>Cash</Settlement> <ExerciseDates><ExerciseDate>2025-04-15</ExerciseDate></ExerciseDates>
      </OptionData>
      <Name>SHARE</Name> <Currency>EUR</Currency> <Strike>110</Strike> <Quantity>10000</Quantity>
    </EquityOptionData>
  </Trade>
</Portfolio>
